"""A complete analysis of one data set: every estimator, with its interval and its guarantee."""

import csv
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.resources import files

from ..estimators.base.design import Design
from ..estimators.base.errors import UndefinedError, no_such
from ..estimators.base.freedom import critical_value, p_value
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
    #: The names of the columns that were used, for each role.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def table(self) -> list[dict[str, object]]:
        """A tidy table, with a row for each estimator that is defined. A data frame can be built from it."""
        rows = []
        for name, each in self.estimators.items():
            row = {"estimator": name, **asdict(each), "recommended": name == self.recommended}
            row["ci_low"], row["ci_high"] = row.pop("ci")
            rows.append(row)
        return rows


def analyse_records(
    records: Records,
    treated: object,
    drop_incomplete: bool,
    framework: str,
    estimand: str,
    *,
    level: float = 0.95,
    interval: str = "bell_mccaffrey",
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
    about = records.notes, getattr(records, "columns", {})
    return Analysis(blocks.design, arm, framework, next(sound, None), answers, undefined, dropped, *about)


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
