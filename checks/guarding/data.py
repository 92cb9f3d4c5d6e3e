"""One data set as a guarded function sees it, and how closely two answers on it must agree."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...enumeration.exact import objects
from ...estimators import BlockSummaries, Design, UndefinedError, summarise
from ...estimators.algebra.arithmetic import Array, Integers, Mask
from ...estimators.base.errors import IrrationalError
from ...estimators.base.summaries import checked_units
from ...estimators.registry import Statistic

#: Exact reference values are computed up to this many units; past it, floats serve.
_EXACT_UNITS = 60


@dataclass(frozen=True, eq=False)
class Data:
    """Outcomes (floats), treatment (0 or 1) and block labels (integers or text). Each field has a row for each unit."""

    y: Array
    z: Integers
    block: Array

    @classmethod
    def on(cls, design: Design, y: Array, first_label: int = 0) -> "Data":
        """The tidiest layout: block by block, the treated first, with consecutive labels."""
        counts = np.column_stack([design.treated, design.controls]).ravel()
        data = cls(np.asarray(y, float), np.repeat([1, 0] * design.blocks, counts), design.block_of_unit + first_label)
        vars(data).update(design=design, index=design.block_of_unit)
        return data

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Data":
        y, z, block = ([row[name] for row in rows] for name in ("y", "treated", "block"))
        return cls(np.array([float(Fraction(value)) for value in y]), np.array(z, np.int64), np.array(block))

    def rows(self) -> list[dict[str, object]]:
        units = zip(self.block.tolist(), self.z.tolist(), self.y.tolist(), strict=True)
        return [{"block": k, "treated": z, "y": repr(y).removesuffix(".0")} for k, z, y in units]

    def take(self, rows: Integers | Mask) -> "Data":
        return Data(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def design(self) -> Design:
        return checked_units(self.y, self.z, self.block)[0]

    @cached_property
    def index(self) -> Integers:
        """Each unit's block, numbered from 0 as in the design."""
        return checked_units(self.y, self.z, self.block)[3]

    @cached_property
    def _summaries(self) -> BlockSummaries:
        y = objects(map(Fraction, self.y.tolist())) if len(self.y) <= _EXACT_UNITS else self.y
        return summarise(y, self.z, self.block)

    def reference(self, estimator: Statistic, estimand: str = "units") -> Fraction | float | None:
        """A verified estimator's value, or None where it is undefined."""

        def value(blocks: BlockSummaries) -> Fraction | float:
            if estimand != "units":
                blocks = replace(blocks, design=blocks.design.with_estimand(estimand))
            return estimator(blocks)

        try:
            with suppress(IrrationalError):
                return value(self._summaries)
            return value(summarise(self.y, self.z, self.block))
        except UndefinedError:
            return None

    def tolerance(self, value: Fraction | float) -> float:
        """How far rounding may take a stable method from the true value.

        Such a method gives the exact answer for outcomes that are each off by a few roundings of the largest. A
        variance is a quadratic form of norm near one in the centred outcomes, so that error enters once multiplied
        by their spread and once squared. A relative 1e-9 allows for solving a linear system.
        """
        return 1e-9 * abs(float(value)) + self._error * (float(np.ptp(self.y)) + self._error)

    @property
    def estimate_tolerance(self) -> float:
        """The same for an estimate, which is linear in the outcomes."""
        return 1e-9 * float(np.ptp(self.y)) + self._error

    @property
    def _error(self) -> float:
        return 500 * math.sqrt(len(self.y)) * sys.float_info.epsilon * float(np.abs(self.y).max())
