"""What the checks of one run share: the target, the data sets, and the form of their results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from ...enumeration import ScienceTable
from ...estimators import Design
from ...estimators.base.design import FAMILIES
from ...estimators.registry import ESTIMATORS, Estimator
from ..models.small_designs import FEATURES, small_designs
from .data import Answer, Data
from .targets import Target

#: A counterexample, as it is reported and saved: ``data`` or ``table``, with ``expected`` and ``actual``.
Failure: TypeAlias = dict[str, Any]
Status: TypeAlias = Literal["passed", "failed", "warning", "skipped", "undecided"]


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one check. A warning or a skip does not fail a run, and is no pass either."""

    name: str
    status: Status
    detail: str
    counterexample: Failure | None = None


class Trial:
    """One target on one family of designs. ``reference`` is the one of the ``known`` that it should match, if any."""

    def __init__(
        self,
        target: Target,
        reference: Estimator | None,
        family: str,
        seed: int,
        known: Mapping[str, Estimator] = ESTIMATORS,
    ) -> None:
        self.known = known
        self.target, self.reference, self.family, self.seed = target, reference, family, seed

    def random(self, *key: int) -> np.random.Generator:
        """A stream that depends on the seed and the key, and not on which checks ran before."""
        return np.random.default_rng([abs(self.seed), *key])

    def answer(self, data: Data) -> Answer:
        return self.target.ask([data])[0]

    def generic(self, design: Design, random: np.random.Generator) -> Data:
        """Outcomes with no pattern: of either sign, not whole, and exact in binary even after a large offset."""
        y = (2 * random.integers(-5000, 5000, design.units) + 1) / 1024
        return Data.on(design, y + random.integers(-4, 5, design.blocks)[design.block_of_unit], self.target.first_label)

    @cached_property
    def cases(self) -> list[Data]:
        """A data set on each of many designs of the family, smallest first."""
        random = self.random(0)
        listable = [design for design in small_designs(150) if FAMILIES[self.family](design)]
        return [self.generic(design, random) for design in (*listable, *self._larger(random))]

    @cached_property
    def answers(self) -> list[tuple[Data, Answer]]:
        return list(zip(self.cases, self.target.ask(self.cases), strict=True))

    @cached_property
    def answered(self) -> list[Data]:
        """The cases that the target answers, and on which any reference is defined."""
        answered = [data for data, answer in self.answers if answer.value is not None]
        return [data for data in answered if not self.reference or data.reference(self.reference.variance) is not None]

    def _larger(self, random: np.random.Generator) -> list[Design]:
        designs = []
        for _ in range(60):
            sizes = random.choice(random.integers(2, 15, random.integers(1, 6)), random.integers(2, 17))
            sizes = {"pairs": sizes * 0 + 2, "equal": sizes * 0 + sizes[0]}.get(self.family, sizes)
            chance = {"small": 1, "pairs": 1, "big": 0, "hybrid": 0.6}.get(self.family, random.choice([0, 0.6, 1]))
            small = random.random(len(sizes)) < chance
            sizes = sizes if self.family == "equal" else np.where(small, sizes, np.maximum(sizes, 4))
            lone = np.where(random.random(len(sizes)) < 0.5, 1, sizes - 1)
            designs.append(
                Design(sizes, np.where(small | (sizes < 4), lone, random.integers(2, np.maximum(sizes - 1, 3))))
            )
        return sorted(filter(FAMILIES[self.family], designs), key=lambda design: design.units)


@dataclass(frozen=True)
class Check:
    """``run`` searches for a failure; ``replay`` tries one that was saved."""

    name: str
    run: Callable[[Trial], CheckResult]
    replay: Callable[[Trial, Mapping[str, Any]], Failure | None]


def varied(cases: Sequence[Data], smallest: int, each: int) -> list[Data]:
    """The smallest cases, and the smallest few with each awkward feature."""
    featured = ([data for data in cases if has(data.design)][:each] for has in FEATURES.values())
    chosen = set(cases[:smallest]).union(*featured)
    return [data for data in cases if data in chosen]


def table_from(rows: Sequence[Mapping[str, Any]]) -> ScienceTable:
    return ScienceTable.from_rows((r["block"], r["treated"], Fraction(r["y0"]), Fraction(r["y1"])) for r in rows)
