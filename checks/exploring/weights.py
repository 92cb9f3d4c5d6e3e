"""A user's weighting of the spread of the block estimates: its bias, and whether it is conservative."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TypeAlias, cast

import numpy as np
from flint import fmpq
from sympy import Basic, Expr

from ...derivations import CATALOGUE, as_text
from ...derivations.claims import on_a_design
from ...derivations.deadline import OutOfTime, TooLarge, check_time, time_limit
from ...derivations.formulas.weightings import a_wk, noise_weight, spread, spread_bias
from ...derivations.notation.operators import Bias
from ...derivations.notation.parsing import Parsed
from ...derivations.notation.relations import equal
from ...derivations.notation.statement import Arms, Estimand, Statement, Verdict
from ...derivations.notation.symbols import tau, tau_k, w_k
from ...derivations.prover import closed_form, derive
from ...enumeration import ScienceTable, moments
from ...enumeration.exact import objects, to_flint, to_fraction
from ...estimators import Design, InputError, LimitError, blocked_estimate
from ...estimators.algebra.arithmetic import Array, total
from ..models.bounded import digits_of, sum_along, times
from ..models.conditions import design_meets
from ..models.counterexamples import Counterexample
from ..models.random_cases import DEFAULT_SEED
from ..models.symbol_values import NotDefined
from ..models.values import View
from ..notebook import fragment
from ..verifying.prove import DEFAULT_SECONDS, MAX_EXACT_DIGITS, depth_for, read, read_assumptions
from ..verifying.verdicts import Finding, examine, verify

MAX_BLOCKS = 1000
#: The most units in a counterexample. One counts again for each 100 digits of its outcome.
MAX_WITNESS_UNITS = 100_000
#: ``units``, ``sites``, ``treated``; a weight for each block of a design; or ``given``, for any positive weights.
AnyEstimand: TypeAlias = str | Sequence[float | Fraction]

_NAMED = {"small_p": Parsed(a_wk, (2 * w_k < 1,))}
_CONSERVATIVE, _UNBIASED = "bias >= 0", "bias == 0 when block effects are equal"


@dataclass(frozen=True)
class Decision:
    """The answer to one question, and the evidence in words."""

    verdict: Verdict
    reason: str
    counterexample: Counterexample | None = None
    #: If it is proved, the JSON that `blockproof check` replays. On one design, it proves the general result used.
    certificate: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, finding: Finding) -> "Decision":
        if finding.routes_disagree:
            raise AssertionError(f"The routes disagree on {finding}.")
        status = "fails" if finding.counterexample else "holds" if finding.verdict == "proved" else None
        routes = [
            f"{name}: {route.summary}" for name, route in finding.routes.items() if status in (None, route.status)
        ]
        return cls(finding.verdict, "; ".join(routes) + ".", finding.counterexample, finding.certificate)


@dataclass(frozen=True)
class Profile:
    """A weighting on one design. Its bias is ``sum(excess_k V_k) + sum(a_k (tau_k - tau)^2)``."""

    weights: tuple[Fraction, ...]
    excess: tuple[Fraction, ...]
    #: The least and the greatest value of the second sum, per unit of ``sum(w_k (tau_k - tau)^2)``, in floats.
    best_case: float
    worst_case: float
    #: No conservative weighting has a smaller worst case: ``w_max / (1 - w_max)``.
    bound: Fraction


@dataclass(frozen=True)
class Weighting:
    """What was found for ``sum(a_k (est_k - est)^2)``, on every design or on one."""

    text: str
    bias: Finding
    conservative: Decision
    unbiased_if_equal_effects: Decision
    design: Design | None = None
    profile: Profile | None = field(default=None, repr=False)

    @property
    def formula(self) -> Expr:
        """The bias in closed form."""
        return self.bias.statement.conclusions[0].rhs

    @property
    def decisions(self) -> dict[str, Decision]:
        return {"conservative": self.conservative, "unbiased_if_equal_effects": self.unbiased_if_equal_effects}

    def _repr_html_(self) -> str:
        return fragment("weighting", self)


def weights(
    a_k: str,
    *,
    design: Design | str | None = None,
    assume: str | Sequence[str] = (),
    estimand: AnyEstimand = "units",
    seconds: float = DEFAULT_SECONDS,
    seed: int = DEFAULT_SEED,
) -> Weighting:
    """Examine the weighting ``a_k``, a formula in the design or the name ``small_p``.

    >>> weights("1/(K*(K-1))", design="3:1x4").conservative.verdict
    'proved'
    """
    parsed = _NAMED.get(a_k.strip()) or read(a_k, design_only=True)
    if not isinstance(parsed.value, Expr):
        raise InputError("A weighting is an expression such as 1/(K*(K-1)), with no relation in it.")
    weight, hypotheses = parsed.value, (*read_assumptions(assume, design_only=True), *parsed.domain)
    chosen = None if design is None else design_for(design, estimand)
    if chosen is None and not (isinstance(estimand, str) and estimand in ("units", "sites", "treated", "given")):
        raise InputError("With no design, the estimand is units, sites, treated, or given for any weights. Choose one.")
    setting = Statement((), hypotheses, estimand=cast(Estimand, estimand if isinstance(estimand, str) else "given"))
    depth, on_design = depth_for(seconds), None
    if chosen is not None:
        setting = replace(setting, arms=arms_of(chosen))
        holds: Verdict = "proved" if proved("finite.estimand.weights", chosen) else "undecided"
        with within_limits(seconds, MAX_EXACT_DIGITS):
            profile = _profile(weight, hypotheses, chosen)
            on_design = _decide(chosen, profile, holds)

    def finding(conclusion: Basic, *further: Basic) -> Finding:
        statement = replace(setting, conclusions=(conclusion,), assuming=(*hypotheses, *further))
        return examine(statement, depth, seed=seed)

    bias = Bias(spread(weight))
    formula = finding(equal(bias, _shortest_bias(weight, setting, seconds)))
    if on_design is None:
        return Weighting(
            a_k, formula, Decision.of(finding(bias >= 0)), Decision.of(finding(equal(bias, 0), equal(tau_k, tau)))
        )
    return Weighting(a_k, formula, *on_design, chosen, profile)


def arms_of(design: Design) -> Arms:
    return "several" if design.several_arms else "two"


@cache
def findings(prefix: str, arms: Arms) -> dict[str, Finding]:
    """Of the claims whose id begins so, stated for these arms. They are verified once in a process."""
    claims = {id: replace(claim, statement=replace(claim.statement, arms=arms)) for id, claim in CATALOGUE.items()}
    return {result.claim.id: result.finding for result in verify(prefix, catalogue=claims)}


def proved(prefix: str, design: Design) -> bool:
    """Whether those claims are proved, for as many arms as the design has."""
    return all(finding.verdict == "proved" for finding in findings(prefix, arms_of(design)).values())


def cited(prefix: str, design: Design) -> str:
    return prefix + ", for several arms" * design.several_arms


@cache
def _certificate_of(general: Statement) -> str | None:
    return derive(general).certificate


def _instance_of(general: Statement, design: Design, holds: Verdict, reason: str) -> Decision:
    """For a design that has been found, exactly, to meet the hypotheses of a general result."""
    certificate = _certificate_of(replace(general, arms=arms_of(design))) if holds == "proved" else None
    return Decision("proved" if certificate else "undecided", reason, certificate=certificate)


@contextmanager
def within_limits(seconds: float, digits: int) -> Iterator[None]:
    """For work on one design, which has nothing to show unless it ends."""
    try:
        with time_limit(seconds, digits=digits):
            yield
    except TooLarge as reason:
        raise LimitError(
            f"On this design {reason}, the limit. Use fewer sizes of block, rounder weights or a simpler formula."
        ) from None
    except OutOfTime:
        raise LimitError(f"The work on this design took over {seconds:g} s. Raise the time limit.") from None


def design_for(design: Design | str, estimand: AnyEstimand) -> Design:
    design = Design.parse(design) if isinstance(design, str) else design
    if design.blocks > MAX_BLOCKS:
        raise LimitError(f"The design has {design.blocks:,} blocks; weightings take at most {MAX_BLOCKS:,}.")
    return design if isinstance(estimand, str) and estimand == "units" else design.with_estimand(estimand)


def _shortest_bias(weight: Expr, setting: Statement, seconds: float) -> Expr:
    derived = None
    with suppress(OutOfTime), time_limit(seconds):
        derived = closed_form(Bias(spread(weight)), setting)
    return min(filter(lambda x: x is not None, (derived, spread_bias(weight))), key=lambda x: len(as_text(x)))


def _profile(weight: Expr, hypotheses: Sequence[Basic], design: Design) -> Profile:
    from scipy.linalg import null_space

    for hypothesis in hypotheses:
        if not design_meets(design, hypothesis):
            raise InputError(f"The design does not meet {as_text(hypothesis)}. Change the design or the formula.")
    try:
        a, excess, share = map(View.of(design).per_block, (weight, noise_weight(weight) - w_k**2, w_k))
    except NotDefined:
        raise InputError(f"{as_text(weight)} divides by zero on this design. Change one of them.") from None
    if max(abs(a / share)) > 10**100:
        raise LimitError(f"{as_text(weight)} is over 10^100 on this design. Scale it down.")
    if design.blocks == 1:
        return Profile((to_fraction(a[0]),), (to_fraction(excess[0]),), 0.0, 0.0, Fraction(0))
    contrasts = null_space(np.sqrt(share.astype(float))[None])
    ratios = np.linalg.eigvalsh(contrasts.T * (a / share).astype(float) @ contrasts)
    bound = to_fraction(max(share) / (1 - max(share)))
    return Profile(_fractions(a), _fractions(excess), float(ratios[0]), float(ratios[-1]), bound)


def _fractions(values: Array) -> tuple[Fraction, ...]:
    fractions = []
    for value in values:
        check_time()
        fractions.append(to_fraction(value))
    return tuple(fractions)


def _decide(design: Design, profile: Profile, holds: Verdict) -> tuple[Decision, Decision]:
    """Each V_k can take any value from 0 up, whatever the effects, so the two sums of the bias are judged apart."""
    a, excess = (objects(map(to_flint, each)) for each in (profile.weights, profile.excess))
    low, far = int(np.argmin(excess)), int(np.argmax(abs(excess)))
    effects = _negative_effects(a, objects(map(fmpq, design.masses.tolist())))

    def by_noise(block: int, condition: str) -> Decision:
        weight = excess[block]
        shown = weight if digits_of(weight) < 100 else f"about {Decimal(int(weight.p)) / int(weight.q):.7g}"
        reason = f"The variance of block {design.labels[block]} enters the bias with weight {shown}."
        return _refuted(design, a, a * 0, block, condition, reason)

    if excess[low] < 0:
        conservative = by_noise(low, _CONSERVATIVE)
    elif effects is not None:
        reason = "Some block effects make sum(a_k (tau_k - tau)^2) negative."
        conservative = _refuted(design, a, effects, None, _CONSERVATIVE, reason)
    else:
        general, squares = _why_conservative(a, objects(map(fmpq, design.masses.tolist())))
        reason = f"No block's variance enters the bias with a negative weight, and {squares}."
        conservative = _instance_of(general, design, holds, reason)
    if excess[far]:
        return conservative, by_noise(far, _UNBIASED)
    return conservative, _instance_of(on_a_design.EQUAL_EFFECTS, design, holds, "No block's variance enters the bias.")


def _why_conservative(a: Array, mass: Array) -> tuple[Statement, str]:
    """The general result whose hypotheses on the signs these weights meet."""
    if min(a) >= 0:
        return on_a_design.NONE_NEGATIVE, "no a_k is negative"
    if (a <= 0).sum() == 1 and sum_along(times(mass, mass / a), 0)[0] <= 0:
        return on_a_design.ONE_NEGATIVE, "the other a_k outweigh the negative one: sum(w_k^2/a_k) <= 0"
    raise AssertionError("The routes disagree: the weights have neither a proof nor a witness.")


def _negative_effects(a: Array, mass: Array) -> Array | None:
    """Whole-number effects u with ``sum(mass u) = 0`` and ``sum(a u^2) < 0``, if there are any."""
    if len(a) < 2 or min(a) >= 0:
        return None
    lowest, second = np.argsort(a)[:2]
    # The others balance the lowest block at least cost when each takes mass / a: or one takes all, if that is free.
    effects = mass * (np.arange(len(a)) == second) if a[second] <= 0 else mass / a
    effects[lowest] = fmpq(0)
    effects[lowest] = -sum_along(times(mass, effects), 0)[0] / mass[lowest]
    if sum_along(times(times(a, effects), effects), 0)[0] >= 0:
        return None
    effects = effects / abs(effects[lowest])  # with one of them at 1, the least multiple has no common factor
    for block in range(len(effects)):
        if effects[block].q != 1:
            effects = times(effects, fmpq(effects[block].q))
    return effects


def _refuted(design: Design, a: Array, effects: Array, noisy: int | None, condition: str, reason: str) -> Decision:
    """A witness counts once the weighting, run as an estimator on it, shows the failure.

    Its outcomes are the block effects, and a 1 for one unit of the noisy block. Where it would be too long, pairs with
    the same shares stand in for the blocks: the bias depends on the sizes through V_k alone.
    """
    written = design.units * (1 + max(map(digits_of, effects)) // 100) <= MAX_WITNESS_UNITS
    if not written:
        design = Design([2] * design.blocks, [1] * design.blocks, weights=design.masses)
    y0, y1 = np.zeros(design.units, object), objects(_fractions(effects))[design.block_of_unit]
    if noisy is not None:
        y0[design.sizes[:noisy].sum()] = y1[design.sizes[:noisy].sum()] = 1
    table = ScienceTable(design, y0, y1)
    check_time()
    variance = moments(table, blocked_estimate).variance
    check_time()
    bias = moments(table, lambda blocks: total(a * (blocks.effect - blocks.overall_effect) ** 2)).mean - variance
    if bias == 0 or (bias > 0 and condition == _CONSERVATIVE):
        raise AssertionError(f"The routes disagree: {table} is no witness against {condition}.")
    if not written:
        return Decision("refuted", f"{reason} A counterexample is too long to write out.")
    return Decision("refuted", reason, Counterexample(table, condition, bias, Fraction(0)))
