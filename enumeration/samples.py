"""What every framework comes down to: science tables with probabilities."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

from ..estimators import Design
from ..estimators.algebra.arithmetic import Array, Value


@dataclass(frozen=True, eq=False)
class Samples:
    """The possible samples that have one design. Outcomes have axes (unit, sample)."""

    design: Design
    probabilities: Array
    y0: Array
    y1: Array
    #: The population's own quantities, by their name in the notation, with axes (block, sample).
    parameters: Mapping[str, Array] = field(default_factory=dict)


class Model(Hashable, Protocol):
    """A science table or a population: a fixed structure, filled with outcomes."""

    @property
    def outcomes(self) -> Sequence[Value]:
        """Every outcome, in a fixed order."""

    @property
    def designs(self) -> Sequence[Design]:
        """The designs that a sample may have."""

    @property
    def cases(self) -> int:
        """The number of pairs of a sample and an assignment that a listing visits."""

    def with_outcomes(self, outcomes: Sequence[Value]) -> Self:
        """The same structure with other outcomes."""

    def samples(self) -> list[Samples]:
        """Every possible sample, in exact numbers."""

    def as_json(self) -> dict[str, object]:
        """The form in which it is reported as a counterexample."""
