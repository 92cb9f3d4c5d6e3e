"""Checks that try one data set at a time, and shrink the one that fails."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ..models.quadratic_forms import Point, shrink
from .data import Answer, Data
from .trial import Check, CheckResult, Failure, Trial

#: Gives the failure on a data set, if there is one.
Probe: TypeAlias = Callable[[Trial, Data], Failure | None]

NOTHING_ANSWERED = "the function answered no design that could be used"


def failure(
    data: Data, expected: Fraction | float | str, actual: Answer | str, original: Data | None = None
) -> Failure:
    """``original`` is the data set that the failing one was made from, and that gave the expected value."""
    made_from = {} if original is None else {"original": original.rows()}
    return {"data": data.rows(), **made_from, "expected": str(expected), "actual": str(actual)}


def first_failure(trial: Trial, probe: Probe, cases: Iterable[Data]) -> Failure | None:
    """The first failure, with outcomes as near to zero as they can be while it fails in the same way."""
    for data in cases:
        if found := probe(trial, data):
            return _shrunk(trial, probe, data, found)
    return None


def _shrunk(trial: Trial, probe: Probe, data: Data, found: Failure) -> Failure:
    declined = found["actual"].startswith("declined")

    def fails(point: Point, unit: float = 1) -> bool:
        nonlocal found
        again = probe(trial, replace(data, y=np.array(point, float) * unit))
        if again and again["actual"].startswith("declined") == declined:
            found = again
            return True
        return False

    if declined:  # zeros might be declined for a reason of their own
        fails([i * i % 11 for i in range(1, len(data.y) + 1)])
        return found
    for unit in (1, 1 / 2, 1 / 1024):
        point = np.round(data.y / unit).astype(int).tolist()
        if fails(point, unit):
            shrink(point, lambda point, unit=unit: fails(point, unit))  # type: ignore[misc]
            break
    return found


def replaying(probe: Probe) -> Callable[[Trial, Mapping[str, Any]], Failure | None]:
    return lambda trial, saved: probe(trial, Data.from_rows(saved.get("original") or saved["data"]))


def probing(
    name: str,
    probe: Probe,
    cases: Callable[[Trial], list[Data]],
    fault: str,
    skip: Callable[[Trial], str] = lambda trial: "",
) -> Check:
    """A check that fails, saying ``fault``, on the first case that the probe faults."""

    def run(trial: Trial) -> CheckResult:
        if reason := skip(trial):
            return CheckResult(name, "skipped", reason)
        chosen = cases(trial)
        if found := first_failure(trial, probe, chosen):
            return CheckResult(name, "failed", fault, found)
        return (
            CheckResult(name, "passed", f"{len(chosen)} data sets")
            if chosen
            else CheckResult(name, "undecided", NOTHING_ANSWERED)
        )

    return Check(name, run, replaying(probe))
