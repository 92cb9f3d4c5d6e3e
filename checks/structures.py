"""The small designs on which statements are tested, smallest first."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb, prod
from operator import itemgetter

import numpy as np
from hypothesis import strategies as st
from more_itertools import map_reduce

from ..derivations.notation.estimators import REQUIRES
from ..derivations.notation.statement import Statement
from ..derivations.notation.symbols import Z, group_k
from ..enumeration.assignments import can_list
from ..enumeration.samples import Model
from ..estimators import Design
from ..estimators.base.design import FAMILIES
from .instances import admits, meets, on_design_alone
from .models import models


def _at_the_edge(design: Design) -> bool:
    sizes = design.sizes[design.small] if design.small.any() else design.sizes
    return bool(2 * sizes.max() + 1 == sizes.sum())


#: What is awkward in a design. Tests take in each of these that their hypotheses allow.
FEATURES: Mapping[str, Callable[[Design], bool]] = {
    "pairs": FAMILIES["pairs"],
    "one treated": lambda design: bool(((design.treated == 1) & (design.controls > 1)).any()),
    "one control": lambda design: bool(((design.controls == 1) & (design.treated > 1)).any()),
    "mixed sizes": lambda design: not FAMILIES["equal"](design),
    "three sizes": lambda design: len(set(design.sizes.tolist())) > 2,
    "big": lambda design: FAMILIES["big"](design) and design.blocks > 1,
    "uneven big": lambda design: bool((~design.small & (design.treated != design.controls)).any()),
    "hybrid": FAMILIES["hybrid"],
    "uneven hybrid": lambda design: FAMILIES["hybrid"](design) and len(set(design.sizes[design.small])) > 1,
    "two big in a hybrid": lambda design: FAMILIES["hybrid"](design) and int((~design.small).sum()) > 1,
    "a block just under half": _at_the_edge,
    "four blocks": lambda design: design.blocks > 3,
}


@cache
def small_designs(max_assignments: int, max_size: int = 6, max_blocks: int = 6) -> tuple[Design, ...]:
    """Every design within the bounds, once up to the order of its blocks, by units and then assignments."""
    shapes = [(size, treated) for size in range(2, max_size + 1) for treated in range(1, size)]
    designs = [
        Design(*zip(*blocks, strict=True))
        for count in range(1, max_blocks + 1)
        for blocks in combinations_with_replacement(
            [shape for shape in shapes if comb(*shape) << (count - 1) <= max_assignments], count
        )
        if prod(comb(*shape) for shape in blocks) <= max_assignments
    ]
    return tuple(sorted(designs, key=lambda design: (design.units, design.assignments)))


@cache
def designs_of(units: int) -> tuple[Design, ...]:
    """Every design with this many units, once up to the order of its blocks.

    >>> [*map(str, designs_of(4))]
    ['2:1x2', '4:1', '4:2', '4:3']
    """

    def blocks(left: int, least: tuple[int, int]) -> Iterator[tuple[tuple[int, int], ...]]:
        shapes = ((size, treated) for size in range(2, left + 1) for treated in range(1, size))
        yield from ((s, *rest) for s in shapes if s >= least for rest in blocks(left - s[0], s)) if left else [()]

    return tuple(Design(*zip(*each, strict=True)) for each in blocks(units, (2, 1)))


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
    return _pool(Statement((), on_design, statement.framework, statement.given, statement.estimand), max_cases)


def structures_on(statement: Statement, designs: Sequence[Design], max_cases: int) -> Iterator[list[Model]]:
    """For each design that meets the hypotheses, the models that have it alone. A population may be too large."""
    for design in _usable(statement, designs):
        yield [m for m in models(statement, [design], max_cases) if m.designs == [design] and admits(statement, m)]


def extremes(statement: Statement) -> list[Model]:
    """A few structures that are lopsided or have many blocks, and are still quick to list."""
    designs = [*map(Design.parse, ("2:1,9:1", "2:1,9:1x2", "4:2,9:2", "2:1x8", "2:1,20:1"))]
    return [model for design in _usable(statement, designs) for model in models(statement, [design], 300)[:1]]


def wider(statement: Statement, count: int) -> list[Model]:
    """Some structures with more blocks or larger ones than the pool has, as far as the statement can be evaluated."""
    listed = Z in statement.symbols or any(symbol in REQUIRES for symbol in statement.symbols)
    on_outcomes = not all(
        on_design_alone(c, statement.framework) for c in (*statement.conclusions, *statement.assuming)
    )
    most_units = 60 if on_outcomes else 2000
    designs = [d for d in _wide_designs() if d.units <= most_units and (not listed or can_list(d, 2100))]
    usable = _usable(statement, designs)
    spread = usable[:: len(usable) // count + 1] + usable[-1:]
    return [model for design in dict.fromkeys(spread) for model in models(statement, [design], 2100)[:1]]


@cache
def _wide_designs() -> list[Design]:
    shapes = ("2:1", "3:1", "4:2", "7:3", "8:4", "9:1", "10:5", "12:10", "25:1", "40:20", "150:3")
    counts, extras = (1, 2, 3, 5, 7, 8, 9, 10, 11, 13, 21, 50, 101), ("", ",3:2", ",4:2", ",9:1", ",30:1")
    designs = {Design.parse(f"{shape}x{count}{extra}") for shape in shapes for count in counts for extra in extras}
    return sorted((d for d in designs if d.blocks > 6 or d.sizes.max() > 6), key=lambda d: (d.units, d.blocks, str(d)))


def _for_estimand(designs: Sequence[Design], estimand: str) -> Sequence[Design]:
    """Given weights follow no pattern in the sizes, and differ from one design to the next."""
    if estimand == "given":
        return [
            d.with_estimand([1 + (k * k + k * d.units + j) % 5 for k in range(d.blocks)]) for j, d in enumerate(designs)
        ]
    return designs if estimand == "units" else [design.with_estimand(estimand) for design in designs]


def _usable(statement: Statement, designs: Sequence[Design]) -> list[Design]:
    """Those that meet the hypotheses, with the groups and the estimand that the statement needs."""
    if group_k in statement.symbols:
        designs = [d.with_groups(np.arange(d.blocks) % groups) for d in designs for groups in (1, 2)]
    return [design for design in _for_estimand(designs, statement.estimand) if meets(statement, design)]


@cache
def _pool(statement: Statement, max_cases: int) -> Pool:
    usable = _usable(statement, small_designs(max_cases))
    members = [structure for structure in models(statement, usable, max_cases) if admits(statement, structure)]
    features = ((name, member) for member in members for name in FEATURES if name in _features(member))
    return Pool(members, dict(map_reduce(features, itemgetter(0), itemgetter(1))))


@cache
def _features(structure: Model) -> frozenset[str]:
    return frozenset(name for name, has in FEATURES.items() if any(map(has, structure.designs)))
