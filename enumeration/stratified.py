"""Samples from fixed or drawn strata, listed exactly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property

from more_itertools import map_reduce

from ..estimators import Design, InputError
from ..estimators.algebra.arithmetic import Value
from ..estimators.base.splits import ways
from .exact import to_flint
from .populations import Draw, Plan, Population
from .strata import (
    Stratum,
    Unit,
    count_draws,
    independent_draws,
    mean_and_variance,
    unit_parameters,
    with_probabilities,
)


def _from_units(stratum: Stratum, ordered: bool) -> list[Draw]:
    """Every block of independent units from a stratum."""
    parameters, probabilities = unit_parameters(stratum.units), [p for p, _ in with_probabilities(stratum.units)]
    return [
        Draw(probability, [stratum.units[index] for index in drawn], parameters)
        for probability, drawn in independent_draws(probabilities, stratum.size, ordered)
    ]


def _unit_cases(stratum: Stratum, ordered: bool) -> int:
    return count_draws(len(stratum.units), stratum.size, ordered) * ways(*stratum.split)


@dataclass(frozen=True, eq=False)
class Stratified(Population):
    """Each stratum gives one block, of independent draws from its units (Section 4.3).

    >>> population = Stratified([Stratum(2, 1, [Unit(0, 0), Unit(0, 2)])])
    >>> variance(population, blocked_estimate)
    Fraction(1, 1)
    """

    framework = "stratified"
    _: KW_ONLY
    groups: Sequence[int | str] | None = None

    def _shapes(self) -> Iterator[Design]:
        design = Design.of([stratum.split for stratum in self.strata])
        yield design if self.groups is None else design.with_groups(self.groups)

    @property
    def cases(self) -> int:
        return math.prod(_unit_cases(stratum, self.ordered) for stratum in self.strata)

    def _plans(self) -> Iterator[Plan]:
        yield self.designs[0], to_flint(1), [_from_units(stratum, self.ordered) for stratum in self.strata]

    def _sampling(self) -> dict[str, object]:
        return {} if self.groups is None else {"groups": list(self.groups)}


@dataclass(frozen=True, eq=False)
class TwoStage(Population):
    """Strata are drawn independently, and then independent units from each (Section 4.4, remark).

    ``blocks`` is the number drawn; or a design, to condition on the sizes drawn. Strata of one size must have
    the same counts. With ``distinct``, no stratum is drawn twice, so the draws are not independent.
    """

    framework = "two_stage"
    blocks: int | Design
    _: KW_ONLY
    distinct: bool = False

    def __post_init__(self) -> None:
        splits = {stratum.split for stratum in self.strata}
        if len(splits) != len(self._by_size):
            raise InputError("Strata of one size must have the same number treated, and of controls.")
        if isinstance(self.blocks, Design) and not set(self.blocks.splits) <= splits:
            raise InputError(f"These strata cannot give the design {self.blocks}. Add strata of its sizes.")
        if isinstance(self.blocks, int) and not 1 <= self.blocks <= 1000:
            raise InputError("Draw between 1 and 1,000 strata.")

    @cached_property
    def _by_size(self) -> dict[int, list[Stratum]]:
        return dict(sorted(map_reduce(self.strata, lambda stratum: stratum.size).items()))

    def _shapes(self) -> Iterator[Design]:
        return (design for design, _ in self._designs())

    @cached_property
    def cases(self) -> int:
        each = {size: sum(map(self._cases, strata)) for size, strata in self._by_size.items()}
        if isinstance(self.blocks, Design):
            return math.prod(each[size] for size in self.blocks.sizes.tolist())
        if self.ordered:
            return int(sum(each.values()) ** self.blocks)
        by_count = [1] + [0] * self.blocks  # over the multisets of sizes, adding one size at a time
        for cases in each.values():
            for count in range(1, self.blocks + 1):
                by_count[count] += cases * by_count[count - 1]
        return by_count[-1]

    def _cases(self, stratum: Stratum) -> int:
        return _unit_cases(stratum, self.ordered)

    def _blocks_from(self, stratum: Stratum) -> list[Draw]:
        return _from_units(stratum, self.ordered)

    def _effect(self, stratum: Stratum) -> Value:
        return sum(p * to_flint(unit.y1 - unit.y0) for p, unit in with_probabilities(stratum.units))

    def _spreads(self, stratum: Stratum) -> dict[str, Value]:
        """Among others, the variances that ``mean2_tk`` and the like are the means of."""
        return unit_parameters(stratum.units)

    def _designs(self) -> Iterator[tuple[Design, Value]]:
        if isinstance(self.blocks, Design):
            yield self.blocks, to_flint(1)
            return
        kinds = list(self._by_size.values())
        chances = [sum(p for p, s in with_probabilities(self.strata) if s in strata) for strata in kinds]
        for probability, drawn in independent_draws(chances, self.blocks, self.ordered):
            yield Design.of([kinds[i][0].split for i in drawn]), probability

    def _plans(self) -> Iterator[Plan]:
        draws = {}
        for size, strata in self._by_size.items():
            weighted = with_probabilities(strata)
            mean, variance = mean_and_variance([(p, self._effect(stratum)) for p, stratum in weighted])
            spreads = [(p, self._spreads(stratum)) for p, stratum in weighted]
            of_size = {f"mean2_{x}k": sum(p * each[f"sigma2_{x}k"] for p, each in spreads) for x in ("t", "c", "tc")}
            of_size |= {"mu_k": mean, "omega_k": variance}
            draws[size] = [
                Draw(p * draw.probability, draw.units, {**draw.parameters, **of_size}, stratum)
                for p, stratum in weighted
                for draw in self._blocks_from(stratum)
            ]
        for design, probability in self._designs():
            yield design, probability, [draws[size] for size in design.sizes.tolist()]

    def _possible(self, draws: Sequence[Draw]) -> bool:
        return not self.distinct or len({draw.source for draw in draws}) == len(draws)

    def _parameters(self) -> dict[str, Value]:
        weighted = with_probabilities(self.strata)
        units = sum(p * stratum.size for p, stratum in weighted)
        return {"tau_pop": sum(p * stratum.size * self._effect(stratum) for p, stratum in weighted) / units}

    def _sampling(self) -> dict[str, object]:
        if isinstance(self.blocks, int):
            return {"blocks": self.blocks, "distinct": self.distinct}
        groups = {} if self.blocks.groups is None else {"groups": self.blocks.groups.tolist()}
        return {"given_design": str(self.blocks), **groups, "distinct": self.distinct}

    def _about(self, stratum: Stratum) -> dict[str, object]:
        chance = Fraction(stratum.weight) / sum(each.weight for each in self.strata)
        return {"stratum_probability": str(chance), **super()._about(stratum)}


@dataclass(frozen=True, eq=False)
class RandomStrata(TwoStage):
    """Whole strata are drawn independently; a stratum's units are its members (Section 4.4).

    >>> pairs = [Stratum(2, 1, [Unit(0, effect)] * 2) for effect in (1, -1)]
    >>> variance(RandomStrata(pairs, 2), blocked_estimate), expectation(RandomStrata(pairs, 2), small_s)
    (Fraction(1, 2), Fraction(1, 2))
    """

    framework = "random_strata"

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(len(stratum.units) != stratum.size for stratum in self.strata):
            raise InputError("A stratum that is drawn whole must list as many units as its size.")

    def _cases(self, stratum: Stratum) -> int:
        return ways(*stratum.split)

    def _blocks_from(self, stratum: Stratum) -> list[Draw]:
        return [Draw(to_flint(1), stratum.units, {})]

    def _effect(self, stratum: Stratum) -> Value:
        return sum(to_flint(unit.y1 - unit.y0) for unit in stratum.units) / stratum.size

    def _spreads(self, stratum: Stratum) -> dict[str, Value]:
        moments = unit_parameters([replace(unit, weight=1) for unit in stratum.units])
        return {name: value * stratum.size / (stratum.size - 1) for name, value in moments.items()}

    def _about_unit(self, probability: Value, unit: Unit) -> dict[str, object]:
        return {}
