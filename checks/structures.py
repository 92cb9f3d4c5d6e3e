"""The small designs on which statements are tested, smallest first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb, prod
from operator import itemgetter

import numpy as np
from hypothesis import strategies as st
from more_itertools import map_reduce

from ..derivations.statement import Statement
from ..derivations.symbols import group_k
from ..enumeration.samples import Model
from ..estimators import Design
from ..estimators.design import FAMILIES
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
    return _pool(Statement((), on_design, statement.framework, statement.given), max_cases)


@cache
def _pool(statement: Statement, max_cases: int) -> Pool:
    designs = small_designs(max_cases)
    if group_k in statement.symbols:
        designs = tuple(d.with_groups(np.arange(d.blocks) % groups) for d in designs for groups in (1, 2))
    usable = [design for design in designs if meets(statement, design)]
    members = [structure for structure in models(statement, usable, max_cases) if admits(statement, structure)]
    features = ((name, member) for member in members for name in FEATURES if name in _features(member))
    return Pool(members, dict(map_reduce(features, itemgetter(0), itemgetter(1))))


@cache
def _features(structure: Model) -> frozenset[str]:
    return frozenset(name for name, has in FEATURES.items() if any(map(has, structure.designs)))
