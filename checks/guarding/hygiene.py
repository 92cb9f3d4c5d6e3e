"""Faults that any variance estimator can have. Most compare the function with itself, on data that mean the same."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...estimators.algebra.arithmetic import Integers
from .data import Data
from .matching import with_ties
from .probes import failure, probing
from .trial import Check, Failure, Trial, varied

OFFSET = 1e9


def _cases(trial: Trial) -> list[Data]:
    return varied(trial.answered, 6, 1) + trial.answered[-6:]


def _invariance(
    name: str, fault: str, *changes: tuple[Callable[[Data], Data], float], may_decline: bool = False
) -> Check:
    """Each change of the data must multiply the answer by its factor."""

    def probe(trial: Trial, data: Data) -> Failure | None:
        changed = [change(data) for change, _ in changes]
        before, *after = trial.target.ask([data, *changed])
        if before.value is None or not math.isfinite(before.value):
            return None
        for other, answer, (_, factor) in zip(changed, after, changes, strict=True):
            expected = before.value * factor
            tolerance = factor * data.tolerance(before.value) + other.tolerance(expected)
            excused = may_decline and answer.value is None and not trial.reference
            if not (excused or answer.is_near(expected, tolerance)):
                return failure(other, expected, answer, data)
        return None

    def skip(trial: Trial) -> str:
        for data in _cases(trial)[-3:] if trial.reference else ():
            assert trial.reference
            value = data.reference(trial.reference.variance)
            if any(
                factor == 1 and change(data).reference(trial.reference.variance) != value for change, factor in changes
            ):
                return f"{trial.reference.name} itself depends on this"
        return ""

    return probing(name, probe, _cases, fault, skip)


def _reordered(order: Callable[[int], Integers]) -> Callable[[Data], Data]:
    return lambda data: Data(*(vector[order(len(data.y))] for vector in (data.y, data.z, data.block)))


def _relabelled(label: Callable[[Integers], Integers]) -> Callable[[Data], Data]:
    return lambda data: replace(data, block=label(data.block))


def _scaled(factor: float) -> tuple[Callable[[Data], Data], float]:
    return lambda data: replace(data, y=data.y * factor), factor**2


def invalid(trial: Trial, data: Data) -> Failure | None:
    answer = trial.answer(data)
    if answer.value is None or (math.isfinite(answer.value) and answer.value >= -data.tolerance(0)):
        return None
    if trial.reference and (data.reference(trial.reference.variance) or 0) < 0:
        return None
    return failure(data, "a finite number, 0 or more", answer)


def _suspect_results(trial: Trial) -> list[Data]:
    return trial.answered + with_ties(trial)


def _changes_input(trial: Trial, data: Data) -> Failure | None:
    return failure(data, "y, z and block as they were", "changed") if trial.answer(data).changed_input else None


def _shuffled_cases(trial: Trial) -> list[Data]:
    """Sorting in place shows on untidy data alone."""
    return [*map(_SHUFFLE, _cases(trial)), *_cases(trial)]


def _unrepeatable(trial: Trial, data: Data) -> Failure | None:
    first, *later = trial.target.ask([data, data, replace(data, y=data.y[::-1] + 1), data])
    for answer in (later[0], later[2]):
        same = answer.value == first.value or (
            first.value is not None and answer.is_near(first.value, data.tolerance(first.value))
        )
        if not same:
            return failure(data, str(first), answer)
    return None


_SHUFFLE = _reordered(lambda n: np.random.default_rng(n).permutation(n))

HYGIENE = (
    _invariance(
        "row_order", "depends on the order of the rows", (_reordered(lambda n: np.arange(n)[::-1]), 1), (_SHUFFLE, 1)
    ),
    _invariance(
        "block_labels",
        "depends on how the blocks are labelled",
        (_relabelled(lambda block: 3 * block + 5), 1),
        (_relabelled(lambda block: block.max() + block.min() - block), 1),
        (_relabelled(lambda block: (block * 389 + 97) % 1009), 1),
    ),
    _invariance(
        "swapped_arms",
        "changes when treated and control are swapped",
        (lambda data: replace(data, z=1 - data.z), 1),
        may_decline=True,
    ),
    _invariance("scale", "does not scale with the square of the outcomes", *map(_scaled, (-1, 4, 2.0**-30, 2.0**30))),
    _invariance(
        "offset",
        f"changes when {OFFSET:g} is added to every outcome; centre before squaring",
        (lambda data: replace(data, y=data.y + OFFSET), 1),
    ),
    probing("valid_result", invalid, _suspect_results, "returns a negative or infinite variance"),
    probing(
        "input_unchanged",
        _changes_input,
        _shuffled_cases,
        "changes the vectors that it is given",
        lambda trial: "" if trial.target.shares_input else "it works on a copy",
    ),
    probing("repeatable", _unrepeatable, _cases, "gives different answers on the same input"),
)
