"""Properties of a function's expectation, with no reference: conservative, or unbiased under a constant effect.

On one design, a quadratic function's bias is a quadratic form in the potential outcomes. Its matrix comes from
the function's values on one assignment, and is then tested against every assignment. A failure counts once plain
enumeration has confirmed it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, combinations_with_replacement, islice
from typing import Any

import numpy as np

from ...enumeration import ScienceTable, assignments, variance
from ...enumeration.exact import objects
from ...estimators import Design, blocked_estimate
from ...estimators.algebra.arithmetic import Array
from ..models.quadratic_forms import Point, shrink, sparse_points, whole_points
from .data import Data
from .trial import Check, CheckResult, Failure, Trial, table_from, varied

#: The most calls that the search spends on one design, where the function is not quadratic.
_SEARCH_CALLS = 1500
_BY_SEARCH = "by search (it is not quadratic there)"


class _Declined(Exception):
    pass


class _OnDesign:
    """The function on one design. A table is one vector: y0 of every unit, and then y1."""

    def __init__(self, trial: Trial, design: Design) -> None:
        self.trial, self.design = trial, design
        self.z = np.vstack([*assignments(design, limit=100_000)])
        self.tidy = trial.generic(design, trial.random(3))
        #: For each assignment and unit, where its outcome is in a table.
        self.seen = np.arange(design.units) + design.units * self.z

    def values(self, cases: list[Data]) -> Array:
        values = np.array([answer.value for answer in self.trial.target.ask(cases)], float)
        if not np.isfinite(values).all():
            raise _Declined
        return values

    def observed(self, table: Array) -> list[Data]:
        return [
            Data(table[seen], z.astype(np.int64), self.tidy.block) for seen, z in zip(self.seen, self.z, strict=True)
        ]

    def failure(self, table: Array, bad: Callable[[float, float], bool]) -> Failure | None:
        """By plain enumeration: the function's mean against the exact variance."""
        cases = self.observed(table)
        mean = float(self.values(cases).mean())
        science = ScienceTable(self.design, *np.split(objects(map(Fraction, table.tolist())), 2))
        truth = variance(science, blocked_estimate)
        if not bad(mean - float(truth), max(data.tolerance(mean) for data in cases)):
            return None
        return science.as_json() | {"expected": str(truth), "actual": repr(mean)}

    def bias_matrix(self) -> Array | None:
        """B with bias = table' B table, or None if the function is not that quadratic form."""
        form, units = self._form(), self.design.units
        # The unit of the tidy layout that each unit stands for: same block, same arm, in order.
        places = np.argsort(np.argsort(2 * self.design.block_of_unit + ~self.z, kind="stable"), kind="stable")
        forms = form[places[:, :, None], places[:, None, :]]
        random = self.trial.random(4)
        probes = self.observed(random.normal(size=2 * units))
        extremes = [
            random.normal(size=units) * 10.0 ** random.integers(-4, 5, size) for size in (1, 1, units, units, units)
        ]
        probes += [Data(y, self.tidy.z, self.tidy.block) for y in extremes]
        predicted = [data.y @ each @ data.y for data, each in zip(probes, chain(forms, [form] * 5), strict=True)]
        if any(
            abs(a - b) > 100 * data.tolerance(a)
            for data, a, b in zip(probes, self.values(probes), predicted, strict=True)
        ):
            return None
        share, block = self.design.sizes / units, self.design.block_of_unit
        weights = np.where(self.z, (share / self.design.treated)[block], -(share / self.design.controls)[block])
        mean, estimates = np.zeros((2 * units, 2 * units)), np.zeros((len(self.z), 2 * units))
        np.add.at(mean, (self.seen[:, :, None], self.seen[:, None, :]), forms / len(self.z))
        np.put_along_axis(estimates, self.seen, weights, axis=1)
        return mean - np.cov(estimates.T, bias=True)

    def _form(self) -> Array:
        """Half the second differences at a point with no ties."""
        units, step = self.design.units, 8.0
        steps = np.vstack([np.zeros(units), step * np.eye(units)])
        pairs = list(combinations_with_replacement(range(units + 1), 2))
        at = np.zeros((units + 1, units + 1))
        i, j = np.array(pairs).T
        at[i, j] = at[j, i] = self.values(
            [Data(self.tidy.y + steps[a] + steps[b], self.tidy.z, self.tidy.block) for a, b in pairs]
        )
        return (at[1:, 1:] - at[1:, :1] - at[:1, 1:] + at[0, 0]) / (2 * step**2)


@dataclass(frozen=True)
class _Property:
    name: str
    fault: str
    #: The tables that it is about are this matrix times a point, given the number of units.
    tables: Callable[[int], Array]
    #: Whether a bias breaks it, given the tolerance.
    bad: Callable[[float, float], bool]

    def run(self, trial: Trial) -> CheckResult:
        listable = [data for data in trial.answered if data.design.assignments <= 150]
        evidence: Counter[str] = Counter()
        for data in varied(listable, 20, 2):
            try:
                how, found = self._examine(_OnDesign(trial, data.design))
            except _Declined:
                how, found = "declined for some outcomes", None
            if found:
                return CheckResult(
                    self.name, "failed", f"{self.fault} on {data.design} (found {how}, confirmed by enumeration)", found
                )
            evidence[how] += 1
        declined = [answer for _, answer in trial.answers if answer.value is None]
        counts = [f"{count} designs {how}" for how, count in evidence.items()]
        counts += [f"{len(declined)} of {len(trial.answers)} designs declined"]
        if not evidence.keys() - {"declined for some outcomes"}:
            first = f", the first with {declined[0].reason}" if declined else ""
            return CheckResult(self.name, "undecided", "; ".join(counts) + first)
        return CheckResult(self.name, "passed", "; ".join(counts))

    def replay(self, trial: Trial, saved: Mapping[str, Any]) -> Failure | None:
        table = table_from(saved["table"])
        return self._confirm(_OnDesign(trial, table.design), [np.concatenate([table.y0, table.y1]).astype(float)])

    def _examine(self, function: _OnDesign) -> tuple[str, Failure | None]:
        tables, matrix = self.tables(function.design.units), function.bias_matrix()
        if matrix is not None:
            suspects = [tables @ point for point in islice(self._suspects(tables.T @ matrix @ tables), 4)]
            if (found := self._confirm(function, suspects)) or not suspects:
                return "by its quadratic form", found
        for point in islice(self._guesses(function, tables), max(_SEARCH_CALLS // len(function.z), 8)):
            if found := self._confirm(function, [tables @ point]):
                smallest = shrink(point, lambda point: bool(self._confirm(function, [tables @ point])))
                return _BY_SEARCH, self._confirm(function, [tables @ smallest]) or found
        return _BY_SEARCH, None

    def _confirm(self, function: _OnDesign, tables: Iterable[Array]) -> Failure | None:
        for table in tables:
            with suppress(_Declined):
                if found := function.failure(table, self.bad):
                    return found
        return None

    def _suspects(self, matrix: Array) -> Iterator[Point]:
        """Small whole-number points at which the form breaks the property; the last ones free of ties."""

        def fails(point: Point) -> bool:
            return self.bad(float(point @ matrix @ point), 1e-8 * float(np.dot(point, point)))

        values, vectors = np.linalg.eigh(matrix)
        for value, direction in ((values[0], vectors[:, 0]), (values[-1], vectors[:, -1])):
            if self.bad(value, 2e-8):
                candidates = chain(sparse_points(len(matrix)), whole_points(direction.tolist()))
                yield from (shrink(point, fails) for point in islice(filter(fails, candidates), 2))
                yield from filter(fails, [[round(x * 10**6) + i * i % 11 for i, x in enumerate(direction)]])

    def _guesses(self, function: _OnDesign, tables: Array) -> Iterator[Point]:
        """In turn: no effect at all, where little slack is left; one or two outcomes alone; anything."""
        random, units, size = function.trial.random(5), function.design.units, tables.shape[1]
        while True:
            for y in (random.integers(-9, 10, units), np.eye(units, dtype=int)[random.integers(units)]):
                yield np.round(np.linalg.lstsq(tables, np.tile(y, 2))[0]).astype(int).tolist()
            yield np.where(random.random(size) < 2 / size, random.integers(-9, 10, size), 0).tolist()
            yield [int(y) for y in random.integers(-9, 10, (size,))]


def _constant_effect(units: int) -> Array:
    return np.block([[np.eye(units), np.zeros((units, 1))], [np.eye(units), np.ones((units, 1))]])


#: The properties that ``--is`` takes.
PROPERTIES = {
    each.name: Check(each.name, each.run, each.replay)
    for each in (
        _Property(
            "conservative",
            "its mean is below the true variance",
            lambda units: np.eye(2 * units),
            lambda bias, tolerance: bias < -tolerance,
        ),
        _Property(
            "unbiased_if_constant_effect",
            "its mean is not the true variance",
            _constant_effect,
            lambda bias, tolerance: abs(bias) > tolerance,
        ),
    )
}
