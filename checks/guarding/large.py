"""Very large blocks, where products of counts overflow. Being slow, or short of memory, is not being wrong."""

import math
import time
from collections.abc import Iterator

import numpy as np

from ...estimators import Design
from .data import Answer, Data
from .probes import failure, replaying
from .targets import Unresponsive
from .trial import Check, CheckResult, Failure, Trial

#: Each block grows to these sizes in turn. At the last, n_tk * n_ck is past 2^31.
SIZES = (12, 400, 2_000, 10_000, 100_000)
_NAME = "large_blocks"


def grown(design: Design, size: int) -> Design:
    """A design with the same kinds of block, and larger ones; for pairs, more of them."""
    if (design.sizes == 2).all():
        return Design.parse(f"2:1x{size // 2}")
    sizes = size + (design.sizes - design.sizes.min()) * (size // 100)
    lone = np.where(design.treated == 1, 1, sizes - 1)
    return Design(sizes, np.where(design.small, lone, sizes * 2 // 5))


def _wrong(trial: Trial, data: Data, answer: Answer | None = None) -> Failure | None:
    answer = answer or trial.answer(data)
    if trial.reference is None:
        valid = answer.value is not None and math.isfinite(answer.value) and answer.value >= 0
        return None if valid else failure(data, "a finite number, 0 or more, as on smaller blocks", answer)
    expected = data.reference(trial.reference.variance)
    return (
        None
        if expected is None or answer.is_near(expected, data.tolerance(expected))
        else failure(data, expected, answer)
    )


def _series(trial: Trial) -> Iterator[list[Data]]:
    """For each kind of design, the smallest that the function still answers with blocks of a dozen, as it grows."""
    seen = set()
    for design in (data.design for data in trial.answered):
        kind = bool(design.small.any()), bool(design.small.all()), bool((design.sizes == 2).all())
        if kind not in seen and 1 < design.blocks < 6:
            first = trial.generic(grown(design, SIZES[0]), trial.random(2))
            if trial.answer(first).value is not None and not _wrong(trial, first):
                seen.add(kind)
                yield [trial.generic(grown(design, size), trial.random(2)) for size in SIZES[1:]]


def _run(trial: Trial) -> CheckResult:
    reached, stopped = 0, ""
    for series in _series(trial):
        times: list[float] = []
        for data in series:
            design = data.design
            if _forecast(times, len(data.y) / len(series[len(times) - 1].y)) > trial.target.timeout / 3:
                stopped = f"it would be too slow on {design.units:,} units"
                break
            start = time.perf_counter()
            try:
                answer = trial.answer(data)
            except Unresponsive:
                answer = Answer(None, "out of time or memory")
            if answer.value is None and any(word in answer.reason.lower() for word in ("memory", "allocate")):
                stopped = f"it ran out of time or memory on {design.units:,} units"
                break
            if found := _wrong(trial, data, answer):
                return CheckResult(_NAME, "failed", f"goes wrong on {design}; look for integer overflow", found)
            times.append(time.perf_counter() - start)
            reached = max(reached, design.units)
    if stopped:
        return CheckResult(_NAME, "skipped", f"no fault so far, but {stopped}")
    if not reached:
        return CheckResult(_NAME, "skipped", "there is no design that it gets right with blocks of a dozen")
    return CheckResult(_NAME, "passed", f"up to {reached:,} units")


def _forecast(times: list[float], growth: float) -> float:
    """The next time, if it rises as steeply as the last step did, and at least in proportion."""
    if not times:
        return 0.0
    power = math.log(max(times[-1], 1e-4) / max(times[-2], 1e-4), 5) if len(times) > 1 else 1
    return times[-1] * growth ** min(max(power, 1), 3)


LARGE_BLOCKS = Check(_NAME, _run, replaying(_wrong))
