"""One data set as a guarded function sees it, and how closely two answers on it must agree."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...enumeration.exact import objects
from ...estimators import BlockSummaries, Design, UndefinedError, summarise
from ...estimators.algebra.arithmetic import Array, Integers
from ...estimators.base.errors import IrrationalError
from ...estimators.base.summaries import checked_units
from ...estimators.registry import Statistic

#: Exact reference values are computed up to this many units; past it, floats serve.
_EXACT_UNITS = 1000


@dataclass(frozen=True, eq=False)
class Data:
    """Outcomes (floats), treatment (0 or 1) and block labels (integers)."""

    y: Array
    z: Integers
    block: Integers

    @classmethod
    def on(cls, design: Design, y: Array, first_label: int = 0) -> "Data":
        """The tidiest layout: block by block, the treated first, with consecutive labels."""
        counts = np.column_stack([design.treated, design.controls]).ravel()
        return cls(np.asarray(y, float), np.repeat([1, 0] * design.blocks, counts), design.block_of_unit + first_label)

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Data":
        y, z, block = ([row[name] for row in rows] for name in ("y", "treated", "block"))
        return cls(np.array([float(Fraction(value)) for value in y]), np.array(z, np.int64), np.array(block, np.int64))

    def rows(self) -> list[dict[str, object]]:
        units = zip(self.block.tolist(), self.z.tolist(), self.y.tolist(), strict=True)
        return [{"block": k, "treated": z, "y": repr(y).removesuffix(".0")} for k, z, y in units]

    @cached_property
    def design(self) -> Design:
        return checked_units(self.y, self.z, self.block)[0]

    @cached_property
    def _summaries(self) -> BlockSummaries:
        y = objects(map(Fraction, self.y.tolist())) if len(self.y) <= _EXACT_UNITS else self.y
        return summarise(y, self.z, self.block)

    def reference(self, estimator: Statistic) -> Fraction | float | None:
        """A verified estimator's value, or None where it is undefined."""
        try:
            with suppress(IrrationalError):
                return estimator(self._summaries)
            return estimator(summarise(self.y, self.z, self.block))
        except UndefinedError:
            return None

    def tolerance(self, value: Fraction | float) -> float:
        """How far rounding may take a stable method from the true value.

        Such a method gives the exact answer for outcomes that are each off by a few roundings of the largest. A
        variance is a quadratic form of norm near one in the centred outcomes, so that error enters once multiplied
        by their spread and once squared. A relative 1e-9 allows for solving a linear system.
        """
        error = 500 * math.sqrt(len(self.y)) * sys.float_info.epsilon * float(np.abs(self.y).max())
        return 1e-9 * abs(float(value)) + error * (float(np.ptp(self.y)) + error)


@dataclass(frozen=True)
class Answer:
    """What a function made of one data set. A ``value`` of None declines it, for the ``reason``."""

    value: float | None
    reason: str = ""
    changed_input: bool = False

    def __str__(self) -> str:
        return f"declined ({self.reason})" if self.value is None else repr(self.value)

    def is_near(self, expected: Fraction | float, tolerance: float) -> bool:
        return self.value is not None and abs(self.value - float(expected)) <= tolerance
