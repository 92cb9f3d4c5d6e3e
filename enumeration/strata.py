"""The parts of a population: units and strata, with finite support and rational probabilities."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product
from numbers import Rational
from typing import TypeVar

from ..estimators import InputError
from ..estimators.algebra.arithmetic import Value
from ..estimators.base.splits import Split
from .exact import to_flint


@dataclass(frozen=True, eq=False)
class Unit:
    """A type of unit. Its probability is its ``weight`` over the total weight of the types beside it."""

    y0: Value
    y1: Value
    weight: Fraction | int = 1
    covariate: int = 0

    def __post_init__(self) -> None:
        if any(isinstance(y, float | str | None) for y in (self.y0, self.y1)):
            raise InputError("A population's outcomes must be exact. Use whole numbers or fractions.")


@dataclass(frozen=True, eq=False)
class Stratum:
    """A type of stratum: the size and treated count of the block that it gives, and its units.

    The rest of the block are controls, unless it has other arms and the number of ``controls`` is given.
    """

    size: int
    treated: int
    units: Sequence[Unit]
    weight: Fraction | int = 1
    _: KW_ONLY
    controls: int | None = None

    @property
    def split(self) -> Split:
        return self.size, self.treated, self.size - self.treated if self.controls is None else self.controls


_Weighted = TypeVar("_Weighted", Unit, Stratum)


def with_probabilities(members: Sequence[_Weighted]) -> list[tuple[Value, _Weighted]]:
    """Each member after its probability."""
    if not members or not all(isinstance(member.weight, Rational) and member.weight > 0 for member in members):
        raise InputError("A population needs at least one type, each with a positive whole or fractional weight.")
    whole = to_flint(sum(member.weight for member in members))
    return [(to_flint(member.weight) / whole, member) for member in members]


def independent_draws(
    probabilities: Sequence[Value], draws: int, ordered: bool
) -> Iterator[tuple[Value, tuple[int, ...]]]:
    """Each result after its probability. Unless they are ``ordered``, the sorted one stands for all its orders."""
    options = range(len(probabilities))
    for drawn in product(options, repeat=draws) if ordered else combinations_with_replacement(options, draws):
        orders = 1 if ordered else math.factorial(draws) // math.prod(map(math.factorial, Counter(drawn).values()))
        yield orders * math.prod(probabilities[index] for index in drawn), drawn


def count_draws(options: int, draws: int, ordered: bool) -> int:
    return int(options**draws) if ordered else math.comb(draws + options - 1, draws)


def mean_and_variance(weighted: Sequence[tuple[Value, Value]]) -> tuple[Value, Value]:
    """Of values that each come after their probability."""
    mean = sum(p * to_flint(value) for p, value in weighted)
    return mean, sum(p * (to_flint(value) - mean) ** 2 for p, value in weighted)


def unit_parameters(units: Sequence[Unit]) -> dict[str, Value]:
    """The moments of a distribution of units, by their names in the notation."""
    weighted = with_probabilities(units)
    control, control_variance = mean_and_variance([(p, unit.y0) for p, unit in weighted])
    _, treated_variance = mean_and_variance([(p, unit.y1) for p, unit in weighted])
    effect, effect_variance = mean_and_variance([(p, unit.y1 - unit.y0) for p, unit in weighted])
    return {
        "mu_ck": control,
        "tau_k": effect,
        "sigma2_ck": control_variance,
        "sigma2_tk": treated_variance,
        "sigma2_tck": effect_variance,
    }
