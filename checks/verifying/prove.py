"""A user's own statement, through the same three routes as the catalogue."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sympy import Basic, Eq, Expr

from ...derivations import CATALOGUE, as_text
from ...derivations.deadline import OutOfTime, time_limit
from ...derivations.notation.operators import Bias, E, Var
from ...derivations.notation.parsing import NotationError, Parsed, parse
from ...derivations.notation.relations import equal
from ...derivations.notation.statement import FAMILY_HYPOTHESES, Statement
from ...derivations.prover import closed_form
from ...estimators import BlockproofError, InputError, LimitError
from ...estimators.base.design import require_family
from ..models.random_cases import DEFAULT_SEED
from .routes import QUICK, Depth
from .verdicts import Finding, examine

#: Seconds allowed to each route, unless the caller says otherwise.
DEFAULT_SECONDS = 20.0
MAX_ASSUMPTIONS = 20
MAX_EXACT_DIGITS = 10_000
_FRAMEWORKS = ("finite", "stratified")


def prove(
    statement: str,
    *,
    framework: str = "finite",
    designs: str = "any",
    assume: str | Sequence[str] = (),
    seconds: float = DEFAULT_SECONDS,
    seed: int = DEFAULT_SEED,
) -> Finding:
    """Prove or refute an identity or an inequality. Given no relation, derive a closed form and prove that.

    >>> prove("bias(small_p) >= 0").verdict
    'proved'
    >>> prove("sum(w_k^2) == 1/K").counterexample.model.design
    Design.parse('2:1,3:1')
    """
    if framework not in _FRAMEWORKS:
        raise InputError(f"Statements are proved under {' or '.join(_FRAMEWORKS)}, not {framework!r}. Choose one.")
    require_family(designs)
    parsed = read(statement, framework)
    hypotheses = (*FAMILY_HYPOTHESES[designs], *read_assumptions(assume, framework), *parsed.domain)
    setting, depth = Statement((), hypotheses, framework), depth_for(seconds)
    conclusion = parsed.value
    if isinstance(conclusion, Expr):
        conclusion = equal(conclusion, _closed_form(conclusion, setting, seconds))
    return examine(replace(setting, conclusions=(conclusion,)), depth, seed=seed)


def depth_for(seconds: float) -> Depth:
    """A user's statement has no record to be compared with, so it is tested on larger designs too."""
    if not seconds > 0:
        raise InputError("The time limit must be a positive number of seconds.")
    return replace(QUICK, hunting=120, wider=40, seconds=seconds, digits=MAX_EXACT_DIGITS)


def read(text: str, framework: str = "finite", *, design_only: bool = False) -> Parsed:
    try:
        return parse(text, framework, design_only=design_only)
    except NotationError as error:
        raise InputError(str(error)) from None


def read_assumptions(
    texts: str | Sequence[str], framework: str = "finite", *, design_only: bool = False
) -> list[Basic]:
    """Each assumption, after the conditions for it to be defined."""
    texts = [texts] if isinstance(texts, str) else texts
    if len(texts) > MAX_ASSUMPTIONS:
        raise LimitError(f"There are {len(texts):,} assumptions; give at most {MAX_ASSUMPTIONS}.")
    conditions: list[Basic] = []
    for text in texts:
        parsed = read(text, framework, design_only=design_only)
        if isinstance(parsed.value, Expr):
            raise InputError(f"The assumption {text!r} has no relation. Write it as in n_k < n/2.")
        conditions += [*parsed.domain, parsed.value]
    return conditions


def _closed_form(expression: Expr, setting: Statement, seconds: float) -> Expr:
    """The shorter of the prover's own and the catalogue's. Either is a proposal, which is then proved afresh."""
    proposals = [
        conclusion.rhs
        for claim in CATALOGUE.values()
        if claim.expected == "proved"
        and claim.statement == Statement(claim.statement.conclusions, (), setting.framework)
        for conclusion in claim.statement.conclusions
        if isinstance(conclusion, Eq) and conclusion.lhs == expression and not conclusion.rhs.has(E, Var, Bias)
    ]
    with suppress(OutOfTime), time_limit(seconds):
        derived = closed_form(expression, setting)
        proposals += [] if derived is None else [derived]
    if not proposals:
        raise NoClosedFormError(
            "No closed form was found. The prover takes the mean of what is at most quadratic in the outcomes, on "
            "designs that meet the assumptions. State a relation to have it tested instead."
        )
    return min(proposals, key=lambda proposal: len(as_text(proposal)))


class NoClosedFormError(BlockproofError):
    """The expression is beyond the prover's rules, or its time."""
