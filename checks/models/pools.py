"""The models that meet a statement's hypotheses, smallest first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from operator import itemgetter

import numpy as np
from hypothesis import strategies as st
from more_itertools import map_reduce

from ...derivations.formulas.main_text import small_p_grouped
from ...derivations.notation.statement import Statement
from ...derivations.notation.symbols import group_k
from ...enumeration.samples import Model
from ...estimators import Design
from .conditions import admits, meets, on_design_alone
from .small_designs import FEATURES, small_designs, wide_designs
from .small_models import models, needs_order


@dataclass(frozen=True)
class Pool:
    """The structures that meet some hypotheses on the design, smallest first, and those with each feature."""

    members: Sequence[Model]
    by_feature: Mapping[str, Sequence[Model]]

    def smallest(self, count: int) -> list[Model]:
        """The smallest members, and the smallest with each feature."""
        chosen = {*self.members[:count], *(members[0] for members in self.by_feature.values())}
        return [member for member in self.members if member in chosen]

    @cached_property
    def strategy(self) -> st.SearchStrategy[Model]:
        """Any member, with each feature as likely as any other."""
        return st.one_of(*map(st.sampled_from, (self.members, *self.by_feature.values())))


def admissible(statement: Statement, max_cases: int) -> Pool:
    """The structures that a statement is tested on."""
    on_design = tuple(h for h in statement.hypotheses if on_design_alone(h, statement.framework))
    grouped = [group_k >= 0] * (group_k in statement.symbols)
    setting = Statement((), (*on_design, *grouped), statement.framework, statement.given, statement.estimand)
    return _pool(setting, max_cases, needs_order(statement), small_p_grouped in statement.symbols)


def structures_on(statement: Statement, designs: Sequence[Design], max_cases: int) -> Iterator[list[Model]]:
    """For each design that meets the hypotheses, the models that have it alone. A population may be too large."""
    for design in _usable(statement, designs):
        yield [
            m
            for m in models(statement, [design], max_cases, needs_order(statement))
            if m.designs == [design] and admits(statement, m)
        ]


def extremes(statement: Statement) -> list[Design]:
    """A few designs that are lopsided or have many blocks."""
    return _usable(statement, [*map(Design.parse, ("2:1,9:1", "2:1,9:1x2", "4:2,9:2", "2:1x8", "2:1,20:1"))])


def wider(statement: Statement, count: int) -> list[Design]:
    """Some designs with more blocks or larger ones than the pool has."""
    usable = _usable(statement, [design for design in wide_designs() if design.units <= 2000])
    return [*dict.fromkeys(usable[:: len(usable) // count + 1] + usable[-1:])]


def _for_estimand(designs: Sequence[Design], estimand: str) -> Sequence[Design]:
    """Given weights follow no pattern in the sizes, and differ from one design to the next."""
    if estimand == "given":
        return [
            d.with_estimand([1 + (k * k + k * d.units + j) % 5 for k in range(d.blocks)]) for j, d in enumerate(designs)
        ]
    return designs if estimand == "units" else [design.with_estimand(estimand) for design in designs]


def as_needed(statement: Statement, designs: Sequence[Design]) -> Sequence[Design]:
    """The designs, with the groups and the estimand that the statement needs."""
    if group_k in statement.symbols:
        designs = [d.with_groups(np.arange(d.blocks) % groups) for d in designs for groups in (1, 2)]
    return _for_estimand(designs, statement.estimand)


def _usable(statement: Statement, designs: Sequence[Design]) -> list[Design]:
    return [design for design in as_needed(statement, designs) if meets(statement, design)]


@cache
def _pool(statement: Statement, max_cases: int, ordered: bool, grouped: bool) -> Pool:
    """``grouped`` leaves out the populations whose samples come with no groups."""
    usable = _usable(statement, small_designs(max_cases))
    members = [structure for structure in models(statement, usable, max_cases, ordered) if admits(statement, structure)]
    members = [each for each in members if not grouped or each.designs[0].groups is not None]
    features = ((name, member) for member in members for name in FEATURES if name in _features(member))
    return Pool(members, dict(map_reduce(features, itemgetter(0), itemgetter(1))))


@cache
def _features(structure: Model) -> frozenset[str]:
    return frozenset(name for name, has in FEATURES.items() if any(map(has, structure.designs)))
