"""Stratified sampling with fixed blocks (Section 4.3)."""

from sympy import Basic, Expr, Implies, Symbol

from ..formulas.main_text import a_k, big_block, hybrid_m, hybrid_p, small_m, small_p, small_s, tau_j, tau_sj, tau_small
from ..notation.operators import Bias, E, Total, Var, Where
from ..notation.relations import equal
from ..notation.statement import Claim, claim
from ..notation.symbols import (
    K,
    K_j,
    est,
    est_k,
    n,
    n_ck,
    n_k,
    n_tk,
    sigma2_ck,
    sigma2_tk,
    small_k,
    tau,
    tau_k,
    tau_S,
    w_k,
)
from .finite import HYBRID_M_SPREAD, HYBRID_P_SPREAD, SMALL_M_SPREAD

STRATUM_VARIANCE = sigma2_ck / n_ck + sigma2_tk / n_tk


def _bias(estimator: Symbol, source: str, bias: Expr, equal_effects: Basic) -> list[Claim]:
    id = f"stratified.{estimator}"
    return [
        claim(
            f"{id}.bias",
            f"The bias of {estimator}.",
            source=source,
            states=equal(Bias(estimator), bias),
            rests_on=[f"finite.{estimator}.bias", "stratified.estimate.variance"],
        ),
        claim(
            f"{id}.unbiased_if",
            f"{estimator} is unbiased if the strata that it compares have the same average effect.",
            source="Sections 4.3 and 4.5",
            assuming=[equal_effects],
            states=equal(Bias(estimator), 0),
            rests_on=[f"{id}.bias"],
        ),
    ]


CLAIMS = [
    claim(
        "stratified.estimate.unbiased",
        "The blocked estimate is unbiased for the population effect.",
        source="Section 4.1",
        states=[equal(E(est), E(tau_S)), equal(E(est), tau)],
        rests_on=["finite.estimate.unbiased"],
    ),
    claim(
        "stratified.estimate.variance",
        "The variance of the blocked estimate.",
        source="Eq. 10",
        states=[equal(Var(est), Total(w_k**2 * Var(est_k))), equal(Var(est), Total(w_k**2 * STRATUM_VARIANCE))],
        rests_on=["finite.estimate.variance"],
    ),
    claim(
        "stratified.big_block.unbiased",
        "big_block is unbiased.",
        source="Sections 4.3 and 4.5",
        states=equal(Bias(big_block), 0),
        rests_on=["finite.big_block.bias", "stratified.estimate.variance"],
    ),
    *_bias(small_s, "Section 4.3", Total((tau_k - tau) ** 2) / (K * (K - 1)), equal(tau_k, tau)),
    *_bias(small_m, "Corollary 4.3.1, corrected", Total(SMALL_M_SPREAD), equal(tau_k, tau_j)),
    claim(
        "stratified.small_m.bias.as_printed",
        "The printed bias centres each effect on the overall effect. It must be the effect of the size group.",
        source="Corollary 4.3.1",
        states=equal(Bias(small_m), Total(K_j * n_k**2 / (n**2 * (K_j - 1)) * (tau_k - tau) ** 2)),
        expected="refuted",
    ),
    *_bias(small_p, "Corollary 4.3.2", Total(a_k * (tau_k - tau) ** 2), equal(tau_k, tau)),
    *_bias(hybrid_m, "Section 4.3", Total(Where(small_k, HYBRID_M_SPREAD)), Implies(small_k, equal(tau_k, tau_sj))),
    *_bias(hybrid_p, "Section 4.3", Total(Where(small_k, HYBRID_P_SPREAD)), Implies(small_k, equal(tau_k, tau_small))),
]
