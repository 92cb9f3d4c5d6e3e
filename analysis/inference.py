"""A complete analysis of one data set: every estimator, with its interval and its guarantee."""

import csv
import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import TypeAlias

from ..estimators.base.design import Design
from ..estimators.base.errors import UndefinedError, no_such
from ..estimators.base.freedom import within_big_blocks
from ..estimators.base.intervals import DEFAULT_INTERVAL, Intervals, p_value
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
#: What each framework's guarantees take for granted.
_PREMISES = {
    "finite": "The assignment alone is random.",
    "srs": "The units are a simple random sample, and every sample gives big blocks.",
    "stratified": "The units are sampled from fixed strata.",
    "random_strata": "The blocks are independent draws, and the variance is that given their sizes.",
    "two_stage": "Strata and then units are independent draws, and the variance is that given the sizes.",
}
_ASSIGNED_SINGLY = "Units were assigned singly, not in clusters, at random in each block."
#: Fewer degrees of freedom than this get a note, if some blocks are the cause.
_VERY_FEW = 4
#: From this many blocks, the estimators run on several cores. Each core costs memory, so not on more than four.
_MANY_BLOCKS = 100_000

#: For an estimator's name, a framework, an estimand and a design: a guarantee, its claim and ``given``; or why none.
Prover: TypeAlias = Callable[[str, str, str, Design], tuple[str, str, str | None] | str]


@dataclass(frozen=True)
class Inference:
    """One estimator's answer. The t interval and the p-value are approximate, and are not proved.

    ``guarantee`` is about the variance estimate, on every design: ``unbiased``, ``conservative`` or ``none``.
    ``blockproof verify`` recomputes it from the id in ``claim``. ``interval`` says how ``df`` was found.
    """

    estimate: float
    se: float
    df: float
    ci: tuple[float, float]
    p_value: float
    guarantee: str
    claim: str | None
    interval: str
    #: What the guarantee is conditional on, if anything: ``the sizes`` of the blocks that were drawn.
    given: str | None = None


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
    #: How the data were taken, wherever that was open to doubt, and then what limits the answer.
    notes: tuple[str, ...] = ()
    level: float = 0.95
    interval: str = DEFAULT_INTERVAL
    #: The names of the columns that were used, for each role.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The estimators whose code was made from a theory's formula. Their claims are the theory's.
    from_formula: tuple[str, ...] = ()

    @property
    def assumptions(self) -> tuple[str, str]:
        """What the data cannot show: how the units were assigned, and how the framework says that they came."""
        return _ASSIGNED_SINGLY, _PREMISES[self.framework]

    def table(self) -> list[dict[str, object]]:
        """A tidy table, with a row for each estimator that is defined. A data frame can be built from it."""
        rows = []
        for name, each in self.estimators.items():
            row = {"estimator": name, **asdict(each), "recommended": name == self.recommended}
            row["ci_low"], row["ci_high"] = row.pop("ci")
            row["interval"], row["level"] = row.pop("interval"), self.level
            row["given"] = row.pop("given")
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
    interval: str = DEFAULT_INTERVAL,
    estimators: Mapping[str, Estimator] = ESTIMATORS,
    prove: Prover | None = None,
) -> Analysis:
    """:func:`analyse`, for columns that have been read. ``prove`` is for the estimators made from a formula."""
    if framework not in PREFERRED:
        raise no_such("framework", framework, PREFERRED)
    blocks, arm, dropped = records.summarise(treated, drop_incomplete=drop_incomplete)
    blocks = replace(blocks, design=for_estimand(blocks.design, estimand))
    intervals = Intervals(blocks.design, level, interval)
    setting = framework if blocks.design.weights is None else f"{framework}.estimand"
    answers, undefined = _every_answer(estimators, blocks, intervals, setting)
    own, unproved = tuple(name for name, each in estimators.items() if each.from_formula), []
    target = "given" if estimand == "units" and blocks.design.weights is not None else estimand
    for name in filter(answers.__contains__, own):
        match prove and prove(name, framework, target, blocks.design):
            case guarantee, claim, given:
                answers[name] = replace(answers[name], guarantee=guarantee, claim=claim, given=given)
            case str(reason):
                unproved.append(f"{name} has no guarantee here: {reason}.")
    sound = (name for name in PREFERRED[framework] if name in answers and answers[name].guarantee != "none")
    best = next(sound, None)
    notes = (*records.notes, *(_few_degrees(best, blocks, intervals) if best else ()), *unproved)
    about = notes, intervals.level, interval, records.columns, own
    return Analysis(blocks.design, arm, framework, best, answers, undefined, dropped, *about)


@cache
def guarantees() -> dict[tuple[str, str], tuple[str, str | None, str | None]]:
    """The catalogue's record, copied to a file so that an analysis need not load SymPy. A test keeps it current."""
    _, *rows = csv.reader(files(__package__).joinpath("guarantees.csv").read_text("utf-8").splitlines())
    return {(setting, name): (guarantee, claim, given or None) for setting, name, guarantee, claim, given in rows}


def _every_answer(
    estimators: Mapping[str, Estimator], blocks: BlockSummaries, intervals: Intervals, setting: str
) -> tuple[dict[str, Inference], dict[str, str]]:
    """The answers of the estimators that are defined, and the reasons of the others."""

    def answer(estimator: Estimator) -> Inference | str:
        try:
            guarantee = guarantees().get((setting, estimator.name), ("none", None, None))
            return _infer(estimator, blocks, intervals, *guarantee)
        except UndefinedError as reason:
            return str(reason)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        each = pool.map if blocks.count >= _MANY_BLOCKS else map
        found = dict(zip(estimators, each(answer, estimators.values()), strict=True))
    answers = {name: result for name, result in found.items() if isinstance(result, Inference)}
    return answers, {name: result for name, result in found.items() if isinstance(result, str)}


def _infer(
    estimator: Estimator,
    blocks: BlockSummaries,
    intervals: Intervals,
    guarantee: str,
    claim: str | None,
    given: str | None,
) -> Inference:
    variance = estimator.variance(blocks)
    if not math.isfinite(variance):
        raise UndefinedError("its estimate of the variance overflows on outcomes of this size")
    if variance < 0:
        raise UndefinedError(f"its estimate of the variance is negative ({float(variance):.4g})")
    kind, degrees_of_freedom = intervals.rule(estimator)
    estimate, se, df = float(estimator.estimate(blocks)), math.sqrt(variance), float(degrees_of_freedom(blocks))
    margin = float(intervals.critical_value(df)) * se
    ci = estimate - margin, estimate + margin
    return Inference(estimate, se, df, ci, p_value(estimate, se, df), guarantee, claim, kind, given)


def _few_degrees(name: str, blocks: BlockSummaries, intervals: Intervals) -> list[str]:
    """A note, where some blocks leave very few degrees of freedom of the many that a design of this size could have."""
    variance = ESTIMATORS[name].variance
    df = intervals.bell_mccaffrey(variance)
    if df is None or df >= _VERY_FEW or 2 * df > blocks.count - 1 + within_big_blocks(blocks):
        return []
    result = (
        "The conventional interval ignores this, and may cover far too seldom"
        if intervals.kind == "conventional"
        else "So its interval is wide"
    )
    return [
        f"Bell and McCaffrey's degrees of freedom for {name} are just {df:.2g}, as its variance estimate rests "
        f"mostly on {blocks.design.name(intervals.causes(variance))}. {result}."
    ]
