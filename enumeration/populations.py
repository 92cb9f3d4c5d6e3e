"""The four superpopulation frameworks, listed exactly: every sample, and then every assignment."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import ClassVar, Self

import numpy as np
from more_itertools import map_reduce

from ..estimators import Design, InputError, LimitError
from ..estimators.arithmetic import Value
from .assignments import EXACT_LIMIT
from .blocking import Blocking
from .exact import objects, to_flint
from .samples import Samples
from .strata import Stratum, Unit, mean_and_variance, multisets, unit_parameters, with_probabilities


@dataclass(frozen=True, eq=False)
class _Draw:
    """One way in which a part of the sample may come out, with the parameters of its block if it is one."""

    probability: Value
    units: Sequence[Unit]
    parameters: Mapping[str, Value]
    source: Stratum | None = None


#: A design, its probability, and the draws of each of its independent parts.
_Plan = tuple[Design, Value, list[list[_Draw]]]


@dataclass(frozen=True, eq=False)
class Population(ABC):
    """A distribution with finite support, and a way to sample blocks from it."""

    framework: ClassVar[str]
    strata: Sequence[Stratum]

    @property
    @abstractmethod
    def cases(self) -> int:
        """The number of pairs of a sample and an assignment, counted without listing them."""

    @abstractmethod
    def _plans(self) -> Iterator[_Plan]: ...

    def _parameters(self) -> dict[str, Value]:
        """The quantities that belong to the whole population."""
        return {}

    def _sampling(self) -> dict[str, object]:
        """How the sample is drawn, for the report."""
        return {}

    @property
    def outcomes(self) -> list[Value]:
        return [y for stratum in self.strata for unit in stratum.units for y in (unit.y0, unit.y1)]

    @cached_property
    def designs(self) -> list[Design]:
        return list(dict.fromkeys(design for design, _, _ in self._plans()))

    def with_outcomes(self, outcomes: Sequence[Value]) -> Self:
        y = iter(outcomes)
        strata = [replace(s, units=[replace(u, y0=next(y), y1=next(y)) for u in s.units]) for s in self.strata]
        return replace(self, strata=strata)

    def reweighted(self, weights: Iterator[int]) -> Self:
        """The same support, with other probabilities."""
        units = ([replace(unit, weight=next(weights)) for unit in stratum.units] for stratum in self.strata)
        return replace(
            self, strata=[replace(s, units=u, weight=next(weights)) for s, u in zip(self.strata, units, strict=True)]
        )

    def samples(self) -> list[Samples]:
        """Every possible sample, by design. A population past the limit is refused at once, with its count."""
        if self.cases > EXACT_LIMIT:
            count = f"at least {self.cases:,}" if self.cases < 10**24 else f"about 10^{math.log10(self.cases):.0f}"
            raise LimitError(
                f"The population has {count} pairs of a sample and an assignment; the limit is {EXACT_LIMIT:,}. "
                "Use fewer types of unit or stratum, or a smaller sample."
            )
        listed = defaultdict(list)
        for design, probability, parts in self._plans():
            for draws in filter(self._possible, product(*parts)):
                listed[design].append((probability * math.prod(draw.probability for draw in draws), draws))
        shared = {name: objects([value])[:, None] for name, value in self._parameters().items()}
        return [_stack(design, each, shared) for design, each in listed.items()]

    def _possible(self, draws: Sequence[_Draw]) -> bool:
        return True

    def as_json(self) -> dict[str, object]:
        rows = [
            {"stratum": number, **self._about(stratum), "y0": str(u.y0), "y1": str(u.y1), **self._about_unit(p, u)}
            for number, stratum in enumerate(self.strata, start=1)
            for p, u in with_probabilities(stratum.units)
        ]
        return {"population": {"framework": self.framework, **self._sampling(), "units": rows}}

    def _about(self, stratum: Stratum) -> dict[str, object]:
        return {"size": stratum.size, "treated": stratum.treated}

    def _about_unit(self, probability: Value, unit: Unit) -> dict[str, object]:
        return {"probability": str(probability)}


def _stack(design: Design, listed: Sequence[tuple[Value, Sequence[_Draw]]], shared: Mapping[str, Value]) -> Samples:
    probabilities, samples = zip(*listed, strict=True)
    units = [[unit for draw in draws for unit in draw.units] for draws in samples]
    y0 = np.stack([objects(to_flint(unit.y0) for unit in sample) for sample in units], axis=1)
    y1 = np.stack([objects(to_flint(unit.y1) for unit in sample) for sample in units], axis=1)
    parameters = {
        name: np.stack([objects(draw.parameters[name] for draw in draws) for draws in samples], axis=1)
        for name in samples[0][0].parameters
    }
    return Samples(design, objects(probabilities), y0, y1, {**parameters, **shared})


def _from_units(stratum: Stratum) -> list[_Draw]:
    """Every block of independent units from a stratum."""
    parameters, probabilities = unit_parameters(stratum.units), [p for p, _ in with_probabilities(stratum.units)]
    return [
        _Draw(probability, [stratum.units[index] for index in drawn], parameters)
        for probability, drawn in multisets(probabilities, stratum.size)
    ]


def _unit_cases(stratum: Stratum) -> int:
    return math.comb(stratum.size + len(stratum.units) - 1, stratum.size) * math.comb(stratum.size, stratum.treated)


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

    @cached_property
    def designs(self) -> list[Design]:
        return [Design([s.size for s in self.strata], [s.treated for s in self.strata], groups=self.groups)]

    @property
    def cases(self) -> int:
        return math.prod(map(_unit_cases, self.strata))

    def _plans(self) -> Iterator[_Plan]:
        yield self.designs[0], to_flint(1), [*map(_from_units, self.strata)]

    def _sampling(self) -> dict[str, object]:
        return {} if self.groups is None else {"groups": list(self.groups)}


@dataclass(frozen=True, eq=False)
class TwoStage(Population):
    """Strata are drawn independently, and then independent units from each (Section 4.4, remark).

    ``blocks`` is the number drawn; or a design, to condition on the sizes drawn. Strata of one size must have
    one treated count. With ``distinct``, no stratum is drawn twice, so the draws are not independent.
    """

    framework = "two_stage"
    blocks: int | Design
    _: KW_ONLY
    distinct: bool = False

    def __post_init__(self) -> None:
        shapes = {(stratum.size, stratum.treated) for stratum in self.strata}
        if len(shapes) != len(dict(shapes)):
            raise InputError("Strata of one size must have the same number treated.")
        if isinstance(self.blocks, Design) and not set(self.blocks.shapes) <= shapes:
            raise InputError(f"These strata cannot give the design {self.blocks}. Add strata of its sizes.")
        if isinstance(self.blocks, int) and not 1 <= self.blocks <= 1000:
            raise InputError("Draw between 1 and 1,000 strata.")

    @cached_property
    def _by_size(self) -> dict[int, list[Stratum]]:
        return dict(sorted(map_reduce(self.strata, lambda stratum: stratum.size).items()))

    @cached_property
    def designs(self) -> list[Design]:
        return [design for design, _ in self._designs()]

    @cached_property
    def cases(self) -> int:
        each = {size: sum(map(self._cases, strata)) for size, strata in self._by_size.items()}
        if isinstance(self.blocks, Design):
            return math.prod(each[size] for size in self.blocks.sizes.tolist())
        by_count = [1] + [0] * self.blocks  # over the multisets of sizes, adding one size at a time
        for cases in each.values():
            for count in range(1, self.blocks + 1):
                by_count[count] += cases * by_count[count - 1]
        return by_count[-1]

    def _cases(self, stratum: Stratum) -> int:
        return _unit_cases(stratum)

    def _blocks_from(self, stratum: Stratum) -> list[_Draw]:
        return _from_units(stratum)

    def _effect(self, stratum: Stratum) -> Value:
        return unit_parameters(stratum.units)["tau_k"]

    def _designs(self) -> Iterator[tuple[Design, Value]]:
        if isinstance(self.blocks, Design):
            yield self.blocks, to_flint(1)
            return
        kinds = list(self._by_size.values())
        chances = [sum(p for p, s in with_probabilities(self.strata) if s in strata) for strata in kinds]
        for probability, drawn in multisets(chances, self.blocks):
            yield Design([kinds[i][0].size for i in drawn], [kinds[i][0].treated for i in drawn]), probability

    def _plans(self) -> Iterator[_Plan]:
        draws = {}
        for size, strata in self._by_size.items():
            weighted = with_probabilities(strata)
            mean, variance = mean_and_variance([(p, self._effect(stratum)) for p, stratum in weighted])
            draws[size] = [
                _Draw(p * draw.probability, draw.units, {**draw.parameters, "mu_k": mean, "omega_k": variance}, stratum)
                for p, stratum in weighted
                for draw in self._blocks_from(stratum)
            ]
        for design, probability in self._designs():
            yield design, probability, [draws[size] for size in design.sizes.tolist()]

    def _possible(self, draws: Sequence[_Draw]) -> bool:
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
        return math.comb(stratum.size, stratum.treated)

    def _blocks_from(self, stratum: Stratum) -> list[_Draw]:
        return [_Draw(to_flint(1), stratum.units, {})]

    def _effect(self, stratum: Stratum) -> Value:
        return sum(to_flint(unit.y1 - unit.y0) for unit in stratum.units) / stratum.size

    def _about_unit(self, probability: Value, unit: Unit) -> dict[str, object]:
        return {}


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
        if (fewest := math.comb(size + values - 1, size) * size) > EXACT_LIMIT:
            return fewest
        return sum(design.assignments * math.prod(map(len, parts)) for design, _, parts in self._plans())

    def _plans(self) -> Iterator[_Plan]:
        everyone, kinds = with_probabilities(self.strata[0].units), self._by_covariate
        chances = [sum(p for p, unit in everyone if unit.covariate == value) for value in kinds]
        draws = [[_Draw(p, [unit], {}) for p, unit in with_probabilities(units)] for units in kinds.values()]
        for probability, drawn in multisets(chances, self.strata[0].size):
            design, block = self.blocking([list(kinds)[index] for index in drawn])
            if sorted(block) != design.block_of_unit.tolist() or len(block) != len(drawn):
                raise InputError(f"The blocking rule must put the {len(drawn)} units into its design, {design}.")
            yield design, probability, [draws[index] for _, index in sorted(zip(block, drawn, strict=True))]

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
