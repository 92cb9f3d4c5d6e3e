"""Rational functions of the design, in lowest terms, over FLINT's polynomials."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from ..deadline import check_time
from .stops import Stuck, Vacuous

Polynomial: TypeAlias = Any

RING = fmpq_mpoly_ctx.get(("v", 48))
GENERATORS = RING.gens()
#: Past this many terms in one polynomial, or this degree, the prover gives up.
MAX_TERMS = 20_000
MAX_DEGREE = 200


def indices(polynomial: Polynomial) -> frozenset[int]:
    """The numbers of the generators that occur."""
    return frozenset(() if polynomial.is_constant() else compress(range(len(GENERATORS)), polynomial.degrees()))


def split(polynomial: Polynomial, by: Collection[int]) -> dict[tuple[int, ...], Polynomial]:
    """The coefficient of each monomial in the generators ``by``, keyed by its exponents."""
    parts: dict[tuple[int, ...], Polynomial] = {(): polynomial}
    for index in by:
        finer: dict[tuple[int, ...], Polynomial] = {}
        for exponents, rest in parts.items():
            power = 0
            while not rest.is_zero():
                rest, coefficient = divmod(rest, GENERATORS[index])
                if not coefficient.is_zero():
                    finer[(*exponents, power)] = coefficient
                power += 1
        parts = finer
    return parts


@dataclass(frozen=True, eq=False)
class Ratio:
    """``top / bottom``, with no common factor and ``bottom`` monic. Build one with :meth:`of`."""

    top: Polynomial
    bottom: Polynomial

    @classmethod
    def of(cls, top: Polynomial | int, bottom: Polynomial | int = 1) -> "Ratio":
        top, bottom = (RING.constant(x) if isinstance(x, int | fmpq) else x for x in (top, bottom))
        check_time()
        if bottom.is_zero():
            raise Vacuous
        if len(top) + len(bottom) > MAX_TERMS or max(top.total_degree(), bottom.total_degree()) > MAX_DEGREE:
            raise Stuck("the expressions grew too large")
        if bottom.is_one():
            return cls(top, bottom)
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return cls(top / common, bottom / common)

    @cached_property
    def indices(self) -> frozenset[int]:
        return indices(self.top) | indices(self.bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio.of(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        if len(self.top) * len(other.top) > 100 * MAX_TERMS:
            raise Stuck("the expressions grew too large")
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.bottom, self.bottom * other.top)

    def substitute(self, index: int, value: "Ratio") -> "Ratio":
        """Put a value in the place of one generator."""

        def at(polynomial: Polynomial) -> Ratio:
            parts = split(polynomial, [index]).items()
            return sum((Ratio.of(c * value.top**power, value.bottom**power) for (power,), c in parts), ZERO)

        return at(self.top) / at(self.bottom)


ZERO, ONE = Ratio.of(0), Ratio.of(1)


def combination(target: Ratio, basis: list[Ratio], by: Collection[int]) -> list[Ratio] | None:
    """Coefficients, free of the generators ``by``, that combine the basis into the target; None if none do."""
    common = target.bottom
    for member in basis:
        common *= member.bottom / common.gcd(member.bottom)
    columns = [split(ratio.top * (common / ratio.bottom), by) for ratio in (*basis, target)]
    rows = [[Ratio.of(column.get(key, 0)) for column in columns] for key in sorted(set().union(*columns))]
    pivots: dict[int, list[Ratio]] = {}
    for row in rows:
        for place, pivot in pivots.items():
            row = _cleared(row, place, pivot)
        lead = next((place for place, entry in enumerate(row) if entry), None)
        if lead == len(basis):
            return None
        if lead is not None:
            row = [entry / row[lead] for entry in row]
            pivots = {place: _cleared(pivot, lead, row) for place, pivot in pivots.items()} | {lead: row}
    return [pivots[place][-1] if place in pivots else ZERO for place in range(len(basis))]


def _cleared(row: list[Ratio], place: int, pivot: list[Ratio]) -> list[Ratio]:
    return [a - row[place] * b if b else a for a, b in zip(row, pivot, strict=True)] if row[place] else row
