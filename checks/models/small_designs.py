"""Lists of designs to test on, smallest first, and what is awkward in one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement
from math import comb, prod

from ...estimators import Design

_Shapes = Sequence[tuple[int, int]]


def _small(shapes: _Shapes) -> list[int]:
    """The sizes of the small blocks."""
    return [size for size, treated in shapes if treated in (1, size - 1)]


def _big(shapes: _Shapes) -> int:
    return len(shapes) - len(_small(shapes))


def _at_the_edge(shapes: _Shapes) -> bool:
    sizes = _small(shapes) or [size for size, _ in shapes]
    return 2 * max(sizes) + 1 == sum(sizes)


def _of_design(feature: Callable[[_Shapes], bool]) -> Callable[[Design], bool]:
    return lambda design: feature(design.shapes)


_OF_SHAPES: Mapping[str, Callable[[_Shapes], bool]] = {
    "pairs": lambda shapes: all(size == 2 for size, _ in shapes),
    "one treated": lambda shapes: any(treated == 1 and size > 2 for size, treated in shapes),
    "one control": lambda shapes: any(treated == size - 1 > 1 for size, treated in shapes),
    "mixed sizes": lambda shapes: len(dict(shapes)) > 1,
    "three sizes": lambda shapes: len(dict(shapes)) > 2,
    "big": lambda shapes: _big(shapes) == len(shapes) > 1,
    "uneven big": lambda shapes: any(1 < treated < size - 1 and 2 * treated != size for size, treated in shapes),
    "hybrid": lambda shapes: 0 < _big(shapes) < len(shapes),
    "uneven hybrid": lambda shapes: _big(shapes) > 0 and len({*_small(shapes)}) > 1,
    "two big in a hybrid": lambda shapes: 1 < _big(shapes) < len(shapes),
    "a block just under half": _at_the_edge,
    "four blocks": lambda shapes: len(shapes) > 3,
}


def _has_groups(design: Design) -> bool:
    """Whether there are small blocks in two groups or more."""
    return design.groups is not None and len({*design.groups[design.small].tolist()}) > 1


#: What is awkward in a design. Tests take in each of these that their hypotheses allow.
FEATURES = {name: _of_design(feature) for name, feature in _OF_SHAPES.items()} | {"groups": _has_groups}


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
    return tuple(sorted(designs, key=lambda design: (design.units, prod(comb(*shape) for shape in design.shapes))))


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
