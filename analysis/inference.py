"""A complete analysis of one data set: every estimator, with its interval and its guarantee."""

import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from typing import TypeAlias

from ..estimators.base.design import Design
from ..estimators.base.errors import InputError, LimitError, UndefinedError, no_such
from ..estimators.base.freedom import within_big_blocks
from ..estimators.base.intervals import DEFAULT_INTERVAL, Intervals, p_value
from ..estimators.base.summaries import BlockSummaries
from ..estimators.registry import ESTIMATORS, Estimator
from .frameworks import PREFERRED, Guarantee, assumptions, guarantees, on_big_blocks, on_record
from .notes import option
from .records import Dropped, Records, for_estimand

__all__ = ["PREFERRED", "Analysis", "Inference", "analyse_records", "guarantees"]

#: The seconds allowed to the search for the least bias.
DEFAULT_SECONDS = 60
#: With no covariate it is small_p, whose answer it shares.
_ADJUSTED = "small_p_adjusted"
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
    #: What the guarantee is conditional on, if anything, such as ``the sizes`` of the blocks that were drawn.
    given: str | None = None
    #: Whether the guarantee is for this design alone, whose form was found, exactly, to be an instance of the claim.
    certified: bool = False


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
        return assumptions(self.framework)

    def table(self) -> list[dict[str, object]]:
        """A tidy table, with a row for each estimator that is defined. A data frame can be built from it."""
        rows = []
        for name, each in self.estimators.items():
            row = {"estimator": name, **asdict(each), "recommended": name == self.recommended}
            row["ci_low"], row["ci_high"] = row.pop("ci")
            row["interval"], row["level"] = row.pop("interval"), self.level
            row["given"], row["certified"] = row.pop("given"), row.pop("certified")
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
    seconds: float = DEFAULT_SECONDS,
) -> Analysis:
    """:func:`analyse`, for columns that have been read. ``prove`` is for the estimators made from a formula."""
    if framework not in PREFERRED:
        raise no_such("framework", framework, PREFERRED)
    blocks, arm, dropped = records.summarise(treated, drop_incomplete=drop_incomplete)
    blocks = replace(blocks, design=for_estimand(blocks.design, estimand))
    design, whole = blocks.design, blocks
    # A claim on record is about an estimator with no covariate, even where a theory's formula names it.
    blocks = blocks if design.covariates is None else replace(blocks, design=design.with_covariates())
    intervals = Intervals(blocks.design, level, interval)
    setting = framework if design.weights is None else f"{framework}.estimand"
    promised = {name: on_record(setting, name) for name in estimators}
    found = _every_answer({name: each for name, each in estimators.items() if name != _ADJUSTED}, blocks, intervals)
    found[_ADJUSTED] = found["small_p"]
    preferred, remarks, own = PREFERRED[framework], [], tuple(n for n, each in estimators.items() if each.from_formula)
    if design.covariates is not None:
        from .covariates import with_covariates

        extra = with_covariates(design, framework, seconds)
        if taken := extra.estimators.keys() & {*own}:
            raise InputError(f"The theory's {taken.pop()} has the name of an estimator with covariates. Rename it.")
        found |= _every_answer(extra.estimators, whole, Intervals(design, level, interval))
        promised |= dict.fromkeys(extra.estimators, Guarantee())
        promised |= {name: Guarantee("conservative", claim, certified=True) for name, claim in extra.claims.items()}
        estimators, remarks = {**estimators, **extra.estimators}, [*extra.notes]
        preferred = (extra.recommended, *preferred) if extra.recommended else preferred
    target, unproved = "given" if estimand == "units" and design.weights is not None else estimand, []
    for name in (name for name in own if isinstance(found[name], Inference)):
        match prove and prove(name, framework, target, blocks.design):
            case guarantee, claim, given:
                proved = Guarantee(guarantee, claim, given)
                promised[name] = on_big_blocks(proved) if framework in ("srs", "post_stratified") else proved
            case str(reason):
                unproved.append(f"{name} has no guarantee here: {reason}.")
    answers = {
        name: replace(each, **promised[name]._asdict())
        for name in estimators
        if isinstance(each := found[name], Inference)
    }
    undefined = {name: each for name in estimators if isinstance(each := found[name], str)}
    best = next((name for name in preferred if name in answers and answers[name].guarantee != "none"), None)
    if best:
        remarks += _for_levels(best, design)
        remarks += _for_less_bias(best, answers) or _few_degrees(estimators[best], blocks, intervals)
    about = (*records.notes, *remarks, *unproved), intervals.level, interval, records.columns, own
    return Analysis(design, arm, framework, best, answers, undefined, dropped, *about)


def _every_answer(
    estimators: Mapping[str, Estimator], blocks: BlockSummaries, intervals: Intervals
) -> dict[str, Inference | str]:
    """The answer of each estimator, with no guarantee yet; or the reason that it has none."""

    def answer(estimator: Estimator) -> Inference | str:
        try:
            return _infer(estimator, blocks, intervals)
        except (UndefinedError, LimitError) as reason:
            return str(reason)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        each = pool.map if blocks.count >= _MANY_BLOCKS else map
        return dict(zip(estimators, each(answer, estimators.values()), strict=True))


def _infer(estimator: Estimator, blocks: BlockSummaries, intervals: Intervals) -> Inference:
    variance = estimator.variance(blocks)
    if not math.isfinite(variance):
        raise UndefinedError("its estimate of the variance overflows on outcomes of this size")
    if variance < 0:
        raise UndefinedError(f"its estimate of the variance is negative ({float(variance):.4g})")
    kind, degrees_of_freedom = intervals.rule(estimator)
    estimate, se, df = float(estimator.estimate(blocks)), math.sqrt(variance), float(degrees_of_freedom(blocks))
    margin = float(intervals.critical_value(df)) * se
    ci = estimate - margin, estimate + margin
    return Inference(estimate, se, df, ci, p_value(estimate, se, df), "none", None, kind)


def _for_levels(name: str, design: Design) -> list[str]:
    """A note on the price of srs_general, where it has one."""
    if name != "srs_general" or not design.small.any():
        return []
    remedy = (
        f"Groups of similar blocks, chosen in advance and given with {option('group')}, shrink that"
        if design.groups is None
        else "Here those are the differences within each group"
    )
    return [f"For arms of one unit, srs_general pays for differences in level between the blocks. {remedy}."]


def _for_less_bias(name: str, answers: Mapping[str, Inference]) -> list[str]:
    """A note, where the use of covariates costs most of the degrees of freedom."""
    best, usual = answers[name], answers.get("hybrid_general")
    if not (best.certified and usual and 2 * best.df < usual.df):
        return []
    return [
        f"{name} pays for its smaller bias with degrees of freedom: it has {best.df:.1f}, and hybrid_general has "
        f"{usual.df:,.1f}. Choose between them by the design, and not by their standard errors."
    ]


def _few_degrees(estimator: Estimator, blocks: BlockSummaries, intervals: Intervals) -> list[str]:
    """A note, where some blocks leave very few degrees of freedom of the many that a design of this size could have."""
    name, variance = estimator.name, estimator.variance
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
