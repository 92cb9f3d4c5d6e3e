"""A complete analysis of one data set: every estimator, with its interval and its guarantee."""

import csv
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import cache
from importlib.resources import files
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.algebra.arithmetic import Array
from ..estimators.base.design import Design
from ..estimators.base.errors import InputError, UndefinedError, no_such
from ..estimators.base.freedom import critical_value, p_value
from ..estimators.base.labels import Labels, as_vector, is_missing
from ..estimators.base.summaries import BlockSummaries
from ..estimators.registry import ESTIMATORS, Estimator
from .records import Dropped, Records, for_estimand

#: For each framework, the estimators to recommend: the first that the design allows, and that has a guarantee.
PREFERRED = {
    "finite": ("hybrid_general",),
    "srs": ("srs",),
    "stratified": ("hybrid_general",),
    "random_strata": ("small_m", "small_p", "rct_yes"),
    "two_stage": ("small_m", "small_p", "rct_yes"),
}


@dataclass(frozen=True)
class Inference:
    """One estimator's answer. The 95% t interval and the p-value are a convention, and are not proved.

    ``guarantee`` is about the variance estimate, on every design: ``unbiased``, ``conservative`` or ``none``.
    ``blockproof verify`` recomputes it from the id in ``claim``.
    """

    estimate: float
    se: float
    df: float
    ci: tuple[float, float]
    p_value: float
    guarantee: str
    claim: str | None


@dataclass(frozen=True)
class Analysis:
    """The answer of each estimator that is defined, and the reason for each that is not.

    ``recommended`` follows from the design and the framework alone. It is None where nothing is guaranteed.
    """

    design: Design
    #: The label of the treated arm.
    treated: str
    framework: str
    recommended: str | None
    estimators: Mapping[str, Inference]
    undefined: Mapping[str, str]
    dropped: Dropped
    #: How the data were taken, wherever that was open to doubt.
    notes: tuple[str, ...] = ()

    def table(self) -> list[dict[str, object]]:
        """A tidy table, with a row for each estimator that is defined. A data frame can be built from it."""
        rows = []
        for name, each in self.estimators.items():
            row = {"estimator": name, **asdict(each), "recommended": name == self.recommended}
            row["ci_low"], row["ci_high"] = row.pop("ci")
            rows.append(row)
        return rows


def analyse(
    outcome: ArrayLike,
    treatment: ArrayLike,
    block: ArrayLike,
    *,
    data: Any = None,
    treated: object = None,
    drop_incomplete: bool = False,
    framework: str = "finite",
    estimand: str = "units",
    weights: ArrayLike | None = None,
    group: ArrayLike | None = None,
) -> Analysis:
    """Analyse a blocked experiment. Each column is a vector, or a name in ``data``, a pandas or polars frame.

    ``treated`` is the label of the treated arm, where that is not plain. ``estimand`` is ``units``, ``sites`` or
    ``treated``; or ``weights`` gives each unit the weight of its block. ``group`` is for ``small_p_grouped``.

    >>> found = analyse([5, 7, 1, 3, 3, 1, 8, 4], [1, 1, 0, 0, 1, 0, 1, 0], list("aaaabbcc"))
    >>> best = found.estimators[found.recommended]
    >>> best.estimate, round(best.se**2, 9), round(best.df, 9), best.guarantee
    (3.5, 0.75, 3.0, 'conservative')
    """
    given = {"outcome": outcome, "treatment": treatment, "block": block}
    given |= {role: each for role, each in (("group", group), ("weight", weights)) if each is not None}
    columns = {role: _column(each, data) for role, each in given.items()}
    indexes = [each.index for each in columns.values() if hasattr(getattr(each, "index", None), "equals")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("The series have different indexes, so their rows may not match. Put them in one frame.")
    y, labels = _floats(columns.pop("outcome")), {role: Labels.of(each) for role, each in columns.items()}
    records = Records(y, labels.pop("treatment"), labels.pop("block"), labels)
    return analyse_records(records, treated, drop_incomplete, framework, estimand)


def analyse_records(
    records: Records, treated: object, drop_incomplete: bool, framework: str, estimand: str
) -> Analysis:
    """:func:`analyse`, for columns that have been read."""
    if framework not in PREFERRED:
        raise no_such("framework", framework, PREFERRED)
    blocks, arm, dropped = records.summarise(treated, drop_incomplete=drop_incomplete)
    blocks = replace(blocks, design=for_estimand(blocks.design, estimand))
    setting = framework if blocks.design.weights is None else f"{framework}.estimand"
    answers, undefined = {}, {}
    for name, estimator in ESTIMATORS.items():
        try:
            answers[name] = _infer(estimator, blocks, *guarantees().get((setting, name), ("none", None)))
        except UndefinedError as reason:
            undefined[name] = str(reason)
    sound = (name for name in PREFERRED[framework] if name in answers and answers[name].guarantee != "none")
    return Analysis(blocks.design, arm, framework, next(sound, None), answers, undefined, dropped, records.notes)


@cache
def guarantees() -> dict[tuple[str, str], tuple[str, str]]:
    """The catalogue's record, copied to a file so that an analysis need not load SymPy. A test keeps it current."""
    _, *rows = csv.reader(files(__package__).joinpath("guarantees.csv").read_text("utf-8").splitlines())
    return {(setting, name): (guarantee, claim) for setting, name, guarantee, claim in rows}


def _infer(estimator: Estimator, blocks: BlockSummaries, guarantee: str, claim: str | None) -> Inference:
    variance = estimator.variance(blocks)
    if variance < 0:
        raise UndefinedError(f"its estimate of the variance is negative ({float(variance):.4g})")
    estimate, df = float(estimator.estimate(blocks)), float(estimator.degrees_of_freedom(blocks))
    se = math.sqrt(variance)
    margin = float(critical_value(df)) * se
    return Inference(
        estimate, se, df, (estimate - margin, estimate + margin), p_value(estimate, se, df), guarantee, claim
    )


def _column(given: Any, data: Any) -> Any:
    if not isinstance(given, str):
        return given
    if not (isinstance(data, Mapping) or hasattr(type(data), "columns")) or hasattr(type(data), "collect"):
        raise InputError(f"{given!r} names a column. Pass a data frame that holds it, and is not lazy, as data=.")
    names = list(data if isinstance(data, Mapping) else getattr(data, "column_names", data.columns))
    if given not in names:
        raise no_such("column", given, map(str, names))
    return data[given]


def _floats(values: ArrayLike) -> Array:
    """Outcomes as floats, with NaN where missing. Exact ones are measured from the first, and so keep their digits."""
    vector = as_vector(values)
    if vector.dtype.kind in "fb" or (vector.dtype.kind in "iu" and (abs(vector.astype(float)) < 2**53).all()):
        return vector.astype(float, copy=False)
    try:
        present, result = ~is_missing(vector), np.full(len(vector), np.nan)
    except TypeError:
        raise InputError("The outcome must hold one number for each unit. Convert it before the call.") from None
    numbers = [number.item() if isinstance(number, np.generic) else number for number in vector[present].tolist()]
    if vector.dtype.kind not in "iuO" or not all(isinstance(number, Real | Decimal) for number in numbers):
        raise InputError("The outcome must hold numbers. Convert it before the call.")
    exact = not any(isinstance(number, float) for number in numbers)
    result[present] = [number - numbers[0] for number in numbers] if exact else numbers
    return result
