"""Every estimator applied to one data set, with t intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from .design import Design
from .errors import UndefinedError
from .registry import ESTIMATORS, Estimator
from .summaries import BlockSummaries


@dataclass(frozen=True)
class Inference:
    """One estimator's answer. The interval is a 95% t interval, which is a convention and not proved."""

    estimate: float
    se: float
    df: float
    ci: tuple[float, float]


@dataclass(frozen=True)
class Analysis:
    """The answer of each estimator that is defined, and the reason for each that is not."""

    design: Design
    recommended: str | None
    estimators: Mapping[str, Inference]
    undefined: Mapping[str, str]


def analyse_blocks(blocks: BlockSummaries) -> Analysis:
    """Apply every estimator. The recommendation depends on the design alone."""
    answers, undefined = {}, {}
    for name, estimator in ESTIMATORS.items():
        try:
            answers[name] = _infer(estimator, blocks)
        except UndefinedError as reason:
            undefined[name] = str(reason)
    recommended = "hybrid_general" if "hybrid_general" in answers else None
    return Analysis(blocks.design, recommended, answers, undefined)


def _infer(estimator: Estimator, blocks: BlockSummaries) -> Inference:
    from scipy.special import stdtrit

    variance = estimator.variance(blocks)
    if variance < 0:
        raise UndefinedError(f"its estimate of the variance is negative ({float(variance):.4g})")
    se = math.sqrt(variance)
    estimate, df = float(estimator.estimate(blocks)), float(estimator.degrees_of_freedom(blocks))
    margin = float(stdtrit(df, 0.975)) * se
    return Inference(estimate, se, df, (estimate - margin, estimate + margin))
