"""The law of the treated counts, when a fixed number of units is treated and every stratum gets both arms.

A stratum of n units has ``comb(n, t)`` assignments that treat t of them. Take those as the coefficients of a
polynomial, without its first and last: the product over some strata then counts their assignments by the number
treated. The products are kept in a binary tree, which gives each stratum's law, and exact draws.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from random import Random

from flint import fmpq, fmpz, fmpz_poly

from ..estimators import LimitError
from .exact import to_fraction

#: The polynomials take as many bits as the square of the units.
MAX_UNITS = 20_000


@dataclass(frozen=True, eq=False)
class _Strata:
    sizes: tuple[int, ...]

    @cached_property
    def units(self) -> int:
        return sum(self.sizes)

    @cached_property
    def halves(self) -> tuple["_Strata", "_Strata"]:
        middle = len(self.sizes) // 2
        return _Strata(self.sizes[:middle]), _Strata(self.sizes[middle:])

    @cached_property
    def ways(self) -> fmpz_poly:
        """The number of assignments that treat each number of units."""
        if len(self.sizes) > 1:
            return self.halves[0].ways * self.halves[1].ways
        return fmpz_poly([1, 1]) ** self.units - 1 - fmpz_poly([1]).left_shift(self.units)

    def tally(self, outside: fmpz_poly, found: dict[int, list[fmpz]]) -> None:
        """``outside`` counts the ways to assign all other strata, by the number of controls in these."""
        if len(self.sizes) == 1:
            found[self.units] = [self.ways[t] * outside[self.units - t] for t in range(self.units)]
            return
        for half, other in (self.halves, self.halves[::-1]):
            if not found.keys() >= {*half.sizes}:
                half.tally(outside.mul_low(other.ways, self.units + 1).right_shift(other.units), found)

    def numbered(self, treated: int, number: fmpz) -> list[int]:
        """The counts of one of the assignments that treat so many. The likeliest splits are numbered first."""
        if len(self.sizes) == 1:
            return [treated]
        left, right = self.halves
        splits = range(max(treated - right.units, 0), min(treated, left.units) + 1)
        for first in sorted(splits, key=lambda first: abs(first * self.units - treated * left.units)):
            rest = right.ways[treated - first]
            if number < (ways := left.ways[first] * rest):
                break
            number -= ways
        return left.numbered(first, number // rest) + right.numbered(treated - first, number % rest)


@dataclass(frozen=True)
class Counts:
    """The treated counts of strata with these ``sizes``, of whose units ``treated`` are treated.

    >>> counts = Counts((4, 4), 4)
    >>> counts.assignments, [*counts.vectors()], counts.mean(4, lambda treated: fmpq(1, treated))
    (68, [(1, 3), (2, 2), (3, 1)], Fraction(59, 102))
    """

    sizes: tuple[int, ...]
    treated: int

    def __post_init__(self) -> None:
        if sum(self.sizes) > MAX_UNITS:
            raise LimitError(
                f"There are {sum(self.sizes):,} units, and post-stratification is worked out for up to {MAX_UNITS:,}. "
                "Use fewer, or condition on the counts with the framework finite."
            )

    @cached_property
    def _tree(self) -> _Strata:
        return _Strata(self.sizes)

    @cached_property
    def _tallies(self) -> dict[int, list[fmpz]]:
        """For a stratum of each size, the number of assignments that give it each count."""
        found: dict[int, list[fmpz]] = {}
        self._tree.tally(fmpz_poly([1]).left_shift(sum(self.sizes) - self.treated), found)
        return found

    @cached_property
    def assignments(self) -> int:
        """The number that give every stratum both arms."""
        return int(sum(self._tallies[min(self.sizes)]))

    def mean(self, size: int, function: Callable[[int], fmpq]) -> Fraction:
        """The mean of a function of the treated count, in a stratum of this size."""
        whole = sum(function(treated) * ways for treated, ways in enumerate(self._tallies[size]) if ways)
        mean: Fraction = to_fraction(whole / fmpq(self.assignments))
        return mean

    def ways(self, vector: Sequence[int]) -> int:
        """The number of assignments with these counts."""
        return math.prod(map(math.comb, self.sizes, vector))

    def vectors(self) -> Iterator[tuple[int, ...]]:
        """Every possible vector of counts, lazily, in lexicographic order."""
        vector, spare, start = [1] * len(self.sizes), self.treated - len(self.sizes), 0
        while True:
            for k in reversed(range(start, len(vector))):
                vector[k] = 1 + min(spare, self.sizes[k] - 2)
                spare -= vector[k] - 1
            yield tuple(vector)
            for k in reversed(range(len(vector))):
                if spare and vector[k] < self.sizes[k] - 1:
                    vector[k], spare, start = vector[k] + 1, spare - 1, k + 1
                    break
                spare += vector[k] - 1
            else:
                return

    def at_most(self, vectors: int) -> bool:
        """Whether there are no more vectors than this."""
        return all(seen < vectors for seen, _ in enumerate(self.vectors()))

    def draw(self, random: Random) -> tuple[int, ...]:
        """The counts of a random assignment. Each is numbered, so the law is exact and nothing is rejected."""
        return tuple(self._tree.numbered(self.treated, fmpz(random.randrange(self.assignments))))
