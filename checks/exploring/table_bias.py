"""The exact bias of every estimator on one science table, beside what its formula says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ...derivations import CATALOGUE
from ...derivations.notation.statement import Claim
from ...enumeration import ScienceTable, coverage, moments
from ...enumeration.assignments import can_list
from ...enumeration.exact import to_fraction
from ...enumeration.intervals import Sampled, sample
from ...enumeration.listing import mean_and_variance
from ...estimators import Design, InputError, LimitError, UndefinedError, blocked_estimate
from ...estimators.algebra.arithmetic import Value
from ...estimators.algebra.forms import NotQuadraticError
from ...estimators.base.errors import no_such
from ...estimators.base.intervals import DEFAULT_INTERVAL
from ...estimators.registry import Estimator, Statistic
from ..models.values import World

#: The most assignments that are listed unless a listing is asked for.
LISTED_BY_DEFAULT = 100_000
#: The most draws times units in a sample.
MAX_SAMPLED = 10**8


@dataclass(frozen=True)
class Request:
    """The options of ``bias_report``."""

    estimators: Mapping[str, Estimator]
    method: str | None
    draws: int | None
    seed: int
    level: float
    interval: str
    progress: Callable[[str], None]

    @property
    def from_formula(self) -> tuple[str, ...]:
        return tuple(name for name, estimator in self.estimators.items() if estimator.from_formula)


@dataclass(frozen=True)
class EstimatorBias:
    """``formula_bias`` comes from the catalogue, and the rest from the estimator's code. Coverage needs a listing."""

    expectation: Value
    bias: Value
    formula_bias: Value | None
    variance: Value
    coverage: Fraction | None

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
    sampled: Mapping[str, Sampled]
    #: The level and the kind of the intervals whose coverage is given.
    level: float = 0.95
    interval: str = DEFAULT_INTERVAL
    #: The estimators whose code was made from a theory's formula. Nothing here is a check of either.
    from_formula: tuple[str, ...] = ()

    @property
    def agrees(self) -> bool:
        """Whether every formula gives the bias that the code has."""
        return all(each.agrees for each in self.estimators.values())


def on_table(table: ScienceTable, request: Request) -> BiasReport:
    """Over the assignments that keep each block's treated count."""
    method = request.method or ("listing" if can_list(table.design, LISTED_BY_DEFAULT) else "moments")
    draws, level, interval = request.draws, request.level, request.interval
    if method == "draws":
        raise InputError("The method draws is for the framework post_stratified. Here --draws N adds a simulation.")
    if method not in METHODS:
        raise no_such("method", method, METHODS)
    if draws and draws * table.design.units > MAX_SAMPLED:
        raise LimitError(f"On this table, ask for at most {MAX_SAMPLED // table.design.units:,} draws.")
    _, truth = METHODS[method](table, blocked_estimate)
    [view] = World(table.samples()).views
    biases, undefined, sampled = {}, {}, {}
    for name, estimator in request.estimators.items():
        request.progress(name)
        try:
            if draws is not None and method == "moments":
                sampled[name] = sample(table, estimator, draws, request.seed, level=level, interval=interval)
            mean, spread = METHODS[method](table, estimator.variance)
        except (UndefinedError, NotQuadraticError) as reason:
            undefined[name] = str(reason)
            continue
        claim = None if estimator.from_formula else _closed_form(name, table.design)
        formula = claim and to_fraction(view.value(claim.statement.conclusions[0].rhs).item())
        covered = coverage(table, estimator, level=level, interval=interval) if method == "listing" else None
        biases[name] = EstimatorBias(mean, mean - truth, formula, spread, covered)
    return BiasReport(table, method, truth, biases, undefined, sampled, level, interval, request.from_formula)


def _closed_form(name: str, design: Design) -> Claim | None:
    """The claim that states an estimator's bias on such a design, if there is one. None of them has covariates."""
    if name == "small_p_adjusted" and design.covariates is not None:
        return None
    return CATALOGUE.get(f"finite{'.arms' * design.several_arms}.{name}.bias")


def _by_moments(table: ScienceTable, statistic: Statistic) -> tuple[Value, Value]:
    found = moments(table, statistic)
    return found.mean, found.variance


METHODS: dict[str, Callable[[ScienceTable, Statistic], tuple[Value, Value]]] = {
    "listing": mean_and_variance,
    "moments": _by_moments,
}
