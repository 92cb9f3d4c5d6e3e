"""Lists of designs to test on, smallest first, and what is awkward in one."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import combinations_with_replacement
from math import comb, prod

from ...estimators import Design
from ...estimators.base.design import FAMILIES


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


@cache
def wide_designs() -> list[Design]:
    shapes = ("2:1", "3:1", "4:2", "7:3", "8:4", "9:1", "10:5", "12:10", "25:1", "40:20", "150:3")
    counts, extras = (1, 2, 3, 5, 7, 8, 9, 10, 11, 13, 21, 50, 101), ("", ",3:2", ",4:2", ",9:1", ",30:1")
    designs = {Design.parse(f"{shape}x{count}{extra}") for shape in shapes for count in counts for extra in extras}
    return sorted((d for d in designs if d.blocks > 6 or d.sizes.max() > 6), key=lambda d: (d.units, d.blocks, str(d)))
