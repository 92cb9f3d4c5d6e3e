"""The exact bias of every estimator on one science table, beside what its formula says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..derivations import CATALOGUE
from ..enumeration import ScienceTable, expectation, variance
from ..enumeration.exact import to_fraction
from ..estimators import ESTIMATORS, UndefinedError, blocked_estimate
from ..estimators.arithmetic import Value
from .evaluation import World


@dataclass(frozen=True)
class EstimatorBias:
    """``expectation`` and ``bias`` come from the estimator's code; ``formula_bias`` from the catalogue."""

    expectation: Value
    bias: Value
    formula_bias: Value | None

    @property
    def agrees(self) -> bool:
        return self.formula_bias is None or self.formula_bias == self.bias


@dataclass(frozen=True)
class BiasReport:
    """``variance`` is that of the blocked estimate, and every bias is measured against it."""

    table: ScienceTable
    method: str
    variance: Value
    estimators: Mapping[str, EstimatorBias]
    undefined: Mapping[str, str]


def bias_report(table: ScienceTable, *, progress: Callable[[str], None] = lambda name: None) -> BiasReport:
    """Every estimator's expectation and bias on an exact science table."""
    truth = variance(table, blocked_estimate)
    [view] = World(table.samples()).views
    biases, undefined = {}, {}
    for name, estimator in ESTIMATORS.items():
        progress(name)
        try:
            mean = expectation(table, estimator.variance)
        except UndefinedError as reason:
            undefined[name] = str(reason)
            continue
        claim = CATALOGUE.get(f"finite.{name}.bias")
        formula = claim and to_fraction(view.value(claim.statement.conclusions[0].rhs).item())
        biases[name] = EstimatorBias(mean, mean - truth, formula)
    return BiasReport(table, "listing", truth, biases, undefined)
