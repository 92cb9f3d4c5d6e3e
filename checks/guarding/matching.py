"""Whether a function agrees with a verified estimator, and which one it agrees with if not."""

import math
from dataclasses import replace

import numpy as np

from ...estimators.algebra.arithmetic import Array
from .data import Answer, Data
from .probes import failure, first_failure, replaying
from .trial import Check, CheckResult, Failure, Trial, varied


def differs(trial: Trial, data: Data, answer: Answer | None = None) -> Failure | None:
    assert trial.reference
    expected = data.reference(trial.reference.variance)
    if expected is None:
        return None
    answer = answer or trial.answer(data)
    return None if answer.is_near(expected, data.tolerance(expected)) else failure(data, expected, answer)


def with_ties(trial: Trial) -> list[Data]:
    """Data with no variation at all, and with outcomes of 0 and 1."""
    random, cases = trial.random(1), varied(trial.answered, 12, 2)
    flat = [replace(data, y=np.full(len(data.y), 3.0)) for data in cases]
    return flat + [replace(data, y=random.integers(0, 2, len(data.y)).astype(float)) for data in cases * 2]


def _matches(trial: Trial) -> CheckResult:
    assert trial.reference
    name, tied = trial.reference.name, with_ties(trial)
    # Ties can put a correct formula at 0/0, as in a t statistic. The `ties` check reports that.
    on_ties = [
        (data, answer) for data, answer in zip(tied, trial.target.ask(tied), strict=True) if answer.value is not None
    ]
    wrong = (data for data, answer in (*trial.answers, *on_ties) if differs(trial, data, answer))
    if found := first_failure(trial, differs, wrong):
        declined = found["actual"].startswith("declined")
        fault = f"declines a design on which {name} is defined" if declined else f"differs from {name}"
        return CheckResult("matches", "failed", fault, found)
    if not trial.answered:
        return CheckResult("matches", "undecided", f"{name} is defined on no {trial.family} design")
    return CheckResult(
        "matches", "passed", f"agrees with {name} on {len(trial.answered)} designs, and on tied outcomes"
    )


def _answers_the_undefined(trial: Trial) -> CheckResult:
    assert trial.reference
    outside = [(data, answer) for data, answer in trial.answers if data.reference(trial.reference.variance) is None]
    answered = [(data, answer) for data, answer in outside if answer.value is not None]
    if answered:
        detail = f"answers {len(answered)} where {trial.reference.name} is undefined, such as {answered[0][0].design}"
        return CheckResult("undefined_designs", "warning", detail, failure(answered[0][0], "declined", answered[0][1]))
    if not outside:
        return CheckResult("undefined_designs", "skipped", f"{trial.reference.name} is defined on every design tried")
    return CheckResult(
        "undefined_designs", "passed", f"declines all {len(outside)} where {trial.reference.name} is undefined"
    )


def _declines_ties(trial: Trial) -> CheckResult:
    tied = with_ties(trial)
    for data, answer in zip(tied, trial.target.ask(tied), strict=True):
        if answer.value is None:
            return CheckResult("ties", "warning", "declines data with tied outcomes", failure(data, "a number", answer))
    return (
        CheckResult("ties", "passed", f"{len(tied)} data sets")
        if tied
        else CheckResult("ties", "skipped", "no design was answered")
    )


MATCHES = Check("matches", _matches, replaying(differs))
UNDEFINED_DESIGNS = Check("undefined_designs", _answers_the_undefined, lambda trial, saved: None)
TIES = Check("ties", _declines_ties, lambda trial, saved: None)


def resemblance(trial: Trial) -> str | None:
    """Say which verified estimator the function computes, or nearly computes, if any."""
    answered = [(data, answer.value) for data, answer in trial.answers if answer.value and math.isfinite(answer.value)]
    answered = answered[:: len(answered) // 60 + 1]
    wanted = trial.reference and trial.reference.name
    likenesses: list[tuple[int, bool, int, str]] = []
    for name, estimator in trial.known.items():
        pairs = [(value, float(exact)) for data, value in answered if (exact := data.reference(estimator.variance))]
        if len(pairs) >= 3 and (likeness := _likeness(name, *np.array(pairs).T)):
            likenesses.append((len(pairs), name == wanted, -len(likenesses), likeness))
    if not likenesses:
        return None
    count, _, _, likeness = max(likenesses)
    if likeness == f"matches {wanted}":
        return None
    return f"The function {likeness}{'' if count == len(answered) else ', wherever that is defined'}."


def _likeness(name: str, values: Array, exact: Array) -> str | None:
    if np.allclose(values, exact, rtol=1e-8, atol=0):
        return f"matches {name}"
    if np.allclose(values**2, exact, rtol=1e-8, atol=0):
        return f"returns the standard error of {name}, and must return its square"
    if np.allclose(values / exact, values[0] / exact[0], rtol=1e-8, atol=0):
        return f"returns {values[0] / exact[0]:.6g} times {name}"
    if np.allclose(values, exact, rtol=1e-3, atol=0):
        return f"matches {name} to a few digits, so it may round, print too few digits, or use single precision"
    return None
