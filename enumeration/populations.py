"""What the superpopulation frameworks share. Each is listed exactly: every sample, and then every assignment."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import cycle, islice, product
from typing import ClassVar, Self

from ..estimators import Design, LimitError
from ..estimators.algebra.arithmetic import Array, Value
from .assignments import EXACT_LIMIT
from .exact import objects, to_flint
from .samples import Samples
from .strata import Stratum, Unit, with_probabilities


@dataclass(frozen=True, eq=False)
class Draw:
    """One way in which a part of the sample may come out, with the parameters of its block if it is one."""

    probability: Value
    units: Sequence[Unit]
    parameters: Mapping[str, Value]
    source: Stratum | None = None

    @cached_property
    def outcomes(self) -> tuple[list[Value], list[Value]]:
        return [to_flint(unit.y0) for unit in self.units], [to_flint(unit.y1) for unit in self.units]


#: A design, its probability, and the draws of each of its independent parts.
Plan = tuple[Design, Value, list[list[Draw]]]


@dataclass(frozen=True, eq=False)
class Population(ABC):
    """A distribution with finite support, and a way to sample blocks from it.

    Samples that differ in the order of their draws alone are listed as one, unless it is ``ordered``. The
    ``estimand`` is a name, or weights that the blocks take in turn.
    """

    framework: ClassVar[str]
    strata: Sequence[Stratum]
    _: KW_ONLY
    ordered: bool = False
    estimand: str | tuple[int, ...] = "units"

    @property
    @abstractmethod
    def cases(self) -> int:
        """The number of pairs of a sample and an assignment, counted without listing them."""

    @abstractmethod
    def _plans(self) -> Iterator[Plan]: ...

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
        return list(dict.fromkeys(map(self._for_estimand, self._shapes())))

    def _shapes(self) -> Iterator[Design]:
        return (design for design, _, _ in self._plans())

    def _for_estimand(self, design: Design) -> Design:
        if design.weights is not None or self.estimand == "units":
            return design
        if isinstance(self.estimand, str):
            return design.with_estimand(self.estimand)
        return design.with_estimand([*islice(cycle(self.estimand), design.blocks)])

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
        return self.samples_alone()

    def samples_alone(self) -> list[Samples]:
        """The same with no limit, for a caller that has counted the samples and will not list the assignments."""
        listed = defaultdict(list)
        for design, probability, parts in self._plans():
            for draws in filter(self._possible, product(*parts)):
                listed[design].append((probability * math.prod(draw.probability for draw in draws), draws))
        shared = {name: objects([value])[:, None] for name, value in self._parameters().items()}
        return [_stack(self._for_estimand(design), each, shared) for design, each in listed.items()]

    def _possible(self, draws: Sequence[Draw]) -> bool:
        return True

    def as_json(self) -> dict[str, object]:
        rows = [
            {"stratum": number, **self._about(stratum), "y0": str(u.y0), "y1": str(u.y1), **self._about_unit(p, u)}
            for number, stratum in enumerate(self.strata, start=1)
            for p, u in with_probabilities(stratum.units)
        ]
        weights = {} if self.estimand == "units" else {"estimand": self._estimand_in_words()}
        return {"population": {"framework": self.framework, **self._sampling(), **weights, "units": rows}}

    def _estimand_in_words(self) -> str | list[str]:
        longest = max(self.designs, key=lambda design: design.blocks)
        return self.estimand if isinstance(self.estimand, str) else [*map(str, longest.masses)]

    def _about(self, stratum: Stratum) -> dict[str, object]:
        several_arms = any(each.treated + each.split[2] < each.size for each in self.strata)
        return dict(zip(("size", "treated", "controls")[: 2 + several_arms], stratum.split, strict=False))

    def _about_unit(self, probability: Value, unit: Unit) -> dict[str, object]:
        return {"probability": str(probability)}


def _stack(design: Design, listed: Sequence[tuple[Value, Sequence[Draw]]], shared: Mapping[str, Value]) -> Samples:
    probabilities, samples = zip(*listed, strict=True)

    def by_sample(values: Iterator[Value]) -> Array:
        return objects(values).reshape(len(samples), -1).T

    draws = [draw for each in samples for draw in each]
    y0, y1 = (by_sample(y for draw in draws for y in draw.outcomes[arm]) for arm in (0, 1))
    parameters = {name: by_sample(draw.parameters[name] for draw in draws) for name in draws[0].parameters}
    return Samples(design, objects(probabilities), y0, y1, {**parameters, **shared})
