"""A theory's estimators beside ours, and what the kernel proves of them. The register is left as it is."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import TypeAlias

from sympy import Basic, Pow, Symbol

from ..derivations import as_text
from ..derivations.deadline import OutOfTime, time_limit
from ..derivations.notation import symbols as s
from ..derivations.notation.estimators import all_big, needs_of
from ..derivations.notation.frameworks import FRAMEWORKS
from ..derivations.notation.operators import Bias, E, Var
from ..derivations.notation.relations import Clause
from ..derivations.notation.statement import Statement
from ..derivations.notation.vocabulary import is_of_design
from ..derivations.prover import derive
from ..estimators.algebra.arithmetic import Value
from ..estimators.base.design import Design
from ..estimators.base.errors import InputError, UndefinedError
from ..estimators.base.freedom import between_blocks, within_blocks
from ..estimators.base.summaries import BlockSummaries
from ..estimators.registry import ESTIMATORS, Estimator, blocked_estimate
from .formula_code import lacking, meets, value_of
from .verifying.theories import Theory, load

#: A theory, or the path of its file.
Given: TypeAlias = Theory | PathLike[str] | str
#: The seconds allowed to the proof of one guarantee.
_SECONDS = 20


def loaded(theory: Given) -> Theory:
    return theory if isinstance(theory, Theory) else load(theory)


def estimators(theory: Given | None, needed: str | None = None) -> Mapping[str, Estimator]:
    """Ours, and then the theory's. It is refused if none of its own can run, or if the one ``needed`` cannot."""
    if theory is None:
        return ESTIMATORS
    own = loaded(theory).estimators
    if not own:
        raise InputError("The theory defines no estimator. Give it an [estimator.NAME] with a formula.")
    wanted = [symbol for name, symbol in own.items() if name == needed or needed not in own]
    if all(map(lacking, wanted)):
        raise InputError(f"The estimator {wanted[0].name} cannot run here: {_lack(wanted[0])}.")
    return {
        **ESTIMATORS,
        **{
            name: Estimator(name, partial(_variance, symbol), partial(_freedom, symbol), blocked_estimate, True)
            for name, symbol in own.items()
        },
    }


def _lack(symbol: Symbol) -> str:
    return (
        f"its formula uses {', '.join(sorted(lacking(symbol)))}, which block summaries do not hold. "
        "Write it with est_k, s2_tk, s2_ck, ss_tk, ss_ck and the design"
    )


def _variance(symbol: Symbol, blocks: BlockSummaries) -> Value:
    if lacking(symbol):
        raise UndefinedError(_lack(symbol))
    return value_of(symbol, blocks)


def _freedom(symbol: Symbol, blocks: BlockSummaries) -> int:
    """The conventional degrees of freedom: those between blocks, if the formula uses the blocks' estimates."""
    return max(between_blocks(blocks) if s.est_k in s.reached_from([symbol]) else within_blocks(blocks), 1)


def guarantee(
    theory: Theory, name: str, framework: str, estimand: str, design: Design
) -> tuple[str, str, str | None] | str:
    """The strongest guarantee of the theory's claims that applies here and that the kernel proves now; or why none.

    It comes with the claim's id, and with what that is conditional on. The estimator must be defined on the design.
    If that has other arms, the claim is proved for several, whatever the file says.
    """
    symbol, reasons = theory.estimators[name], []
    arms = " for several arms" * design.several_arms
    for kind in ("unbiased", "conservative"):
        for id, claim in theory.claims.items():
            statement = replace(claim.statement, arms="several") if design.several_arms else claim.statement
            stated = tuple(each for each in statement.conclusions if _says(each, symbol) == kind)
            if not stated:
                continue
            obstacle = _out_of_scope(statement, symbol, framework, estimand, design)
            if not obstacle and statement != claim.statement and _is_refuted(statement):
                obstacle = f"is false{arms}"
            # It is proved alone too, as the claim's other parts may be defined on fewer designs.
            if not obstacle and all(map(_is_proved, {statement, replace(statement, conclusions=stated)})):
                return kind, id, statement.given
            reasons.append(f"{id} {obstacle or 'was not proved' + arms}")
    return "; ".join(reasons) or f"no claim of the theory states bias({name}) >= 0"


def _says(conclusion: Basic, symbol: Symbol) -> str | None:
    clause, bias = Clause.of(conclusion), E(symbol) - Var(s.est)
    gap = (clause.larger - clause.smaller).xreplace({Bias(symbol): bias})
    if clause.among != 1 or clause.operator == "!=":
        return None
    if clause.operator == "==":
        return "unbiased" if gap in (bias, -bias) else None
    return "conservative" if gap == bias else None


def _out_of_scope(statement: Statement, symbol: Symbol, framework: str, estimand: str, design: Design) -> str | None:
    """Why a statement, even if it is true, would say nothing of this analysis."""
    if statement.framework != framework:
        return f"is for the framework {statement.framework}"
    if statement.estimand not in (estimand, "given"):
        return f"is for the estimand {statement.estimand}"
    drawn = "design" in FRAMEWORKS[framework].stages and statement.given != "the sizes"
    if drawn and (FRAMEWORKS[framework].strata or statement.given):
        return "is not given the sizes"
    reached = s.reached_from([symbol])
    needs = {condition for each in reached for condition in needs_of(each)}
    for condition in (*statement.hypotheses, *all_big * drawn):
        if not is_of_design(condition):
            return f"assumes {as_text(condition)}, which the data cannot show"
        if drawn and condition not in all_big:
            return f"assumes {as_text(condition)} of every sample, which the data cannot show"
        if condition not in needs and not meets(design, condition):
            return f"assumes {as_text(condition)}, which this design does not meet"
    # A statement is about the designs on which all of it is defined, whatever the assignment.
    definitions = [s.QUANTITIES[each].definition for each in reached if isinstance(each, s.Own)]
    powers = [power for each in definitions if each is not None for power in each.atoms(Pow)]
    if any(not (power.exp.is_Integer and power.exp > 0) and not is_of_design(power.base) for power in powers):
        return "assumes that the formula is defined on every assignment, which the data cannot show"
    return None


def _is_refuted(statement: Statement) -> bool:
    """A first look, which spares the long search for a proof of what holds for two arms alone."""
    from .verifying.routes import enumeration

    with suppress(OutOfTime), time_limit(_SECONDS):
        return enumeration(statement, hunt=False).counterexample is not None
    return False


def _is_proved(statement: Statement) -> bool:
    with suppress(OutOfTime), time_limit(_SECONDS):
        return derive(statement).closed
    return False
