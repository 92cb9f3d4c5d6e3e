"""Simple random samples with flexible blocks, listed exactly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from more_itertools import map_reduce

from ..estimators import InputError
from ..estimators.algebra.arithmetic import Value
from .assignments import EXACT_LIMIT
from .blocking import Blocking
from .populations import Draw, Plan, Population
from .strata import Stratum, Unit, count_draws, independent_draws, unit_parameters, with_probabilities


@dataclass(frozen=True, eq=False)
class SimpleRandom(Population):
    """Units are drawn independently, and then blocked by a rule on their covariates (Section 4.2).

    Build one with :meth:`of`.

    >>> population = SimpleRandom.of([Unit(0, 0, covariate=0), Unit(0, 4, covariate=1)], 8, ByValue(4))
    >>> population.designs, expectation(population, srs) == variance(population, blocked_estimate)
    ([Design.parse('8:4'), Design.parse('4:2x2')], True)
    """

    framework = "srs"
    blocking: Blocking

    @classmethod
    def of(cls, units: Sequence[Unit], size: int, blocking: Blocking) -> Self:
        """Samples of ``size`` units."""
        if size < 2:
            raise InputError("A sample needs two units or more.")
        return cls([Stratum(size, 0, units)], blocking)

    @cached_property
    def _by_covariate(self) -> dict[int, list[Unit]]:
        return dict(sorted(map_reduce(self.strata[0].units, lambda unit: unit.covariate).items()))

    @cached_property
    def cases(self) -> int:
        """A lower bound where even that is past the limit: a design has at least an assignment for each unit."""
        size, values = self.strata[0].size, len(self._by_covariate)
        if (fewest := count_draws(values, size, self.ordered) * size) > EXACT_LIMIT:
            return fewest
        return sum(design.assignments * math.prod(map(len, parts)) for design, _, parts in self._plans())

    def _plans(self) -> Iterator[Plan]:
        everyone, kinds = with_probabilities(self.strata[0].units), self._by_covariate
        chances = [sum(p for p, unit in everyone if unit.covariate == value) for value in kinds]
        draws = [[Draw(p, [unit], {}) for p, unit in with_probabilities(units)] for units in kinds.values()]
        values = list(kinds)
        for probability, drawn in independent_draws(chances, self.strata[0].size, self.ordered):
            turns = sorted(range(len(drawn)), key=drawn.__getitem__)
            design, block = self.blocking([values[drawn[turn]] for turn in turns])
            if sorted(block) != design.block_of_unit.tolist() or len(block) != len(drawn):
                raise InputError(f"The blocking rule must put the {len(drawn)} units into its design, {design}.")
            yield design, probability, [draws[drawn[turn]] for _, turn in sorted(zip(block, turns, strict=True))]

    def _parameters(self) -> dict[str, Value]:
        moments = unit_parameters(self.strata[0].units)
        return {"tau_pop": moments["tau_k"], "sigma2_tc": moments["sigma2_tck"]}

    def _sampling(self) -> dict[str, object]:
        groups = self.designs[0].groups
        grouped = {} if groups is None else {"groups": groups.tolist()}
        return {"sample_size": self.strata[0].size, "blocking": str(self.blocking), **grouped}

    def _about(self, stratum: Stratum) -> dict[str, object]:
        return {}

    def _about_unit(self, probability: Value, unit: Unit) -> dict[str, object]:
        return {"covariate": unit.covariate, "probability": str(probability)}
