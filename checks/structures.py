"""The small designs on which statements are tested, smallest first."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement
from math import comb, prod

from ..derivations.statement import Statement
from ..enumeration import ScienceTable
from ..enumeration.samples import Model
from ..estimators import Design
from ..estimators.design import FAMILIES
from .instances import admits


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
def small_designs(max_assignments: int = 400, max_size: int = 7, max_blocks: int = 6) -> tuple[Design, ...]:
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
def _tables(max_cases: int) -> tuple[Model, ...]:
    return tuple(ScienceTable(d, [0] * d.units, [0] * d.units) for d in small_designs(max_cases))


def admissible(statement: Statement, max_cases: int) -> Iterator[Model]:
    """The structures that meet the statement's hypotheses on the design, smallest first."""
    return (structure for structure in _tables(max_cases) if admits(statement, structure))


def by_feature(structures: Sequence[Model]) -> dict[str, list[Model]]:
    """The structures that have each feature, for the features that any has."""
    having = {name: [m for m in structures if any(name in _features(d) for d in m.designs)] for name in FEATURES}
    return {name: members for name, members in having.items() if members}


@cache
def _features(design: Design) -> frozenset[str]:
    return frozenset(name for name, has in FEATURES.items() if has(design))
