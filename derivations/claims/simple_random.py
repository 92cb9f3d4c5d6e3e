"""Simple random sampling with flexible blocks (Section 4.2 and Supplement G)."""

from sympy import Expr, Symbol

from ..formulas.main_text import a_k, big_block, small_m, small_p, srs
from ..notation.estimators import all_big
from ..notation.operators import Bias, E, Total, Var
from ..notation.relations import equal
from ..notation.statement import Claim, claim
from ..notation.symbols import (
    S2_ck,
    S2_tc,
    S2_tck,
    S2_tk,
    V_k,
    est,
    est_k,
    n,
    n_ck,
    n_k,
    n_tk,
    sigma2_tc,
    tau,
    tau_k,
    tau_S,
    w_k,
)
from .finite import SMALL_M_SPREAD

_arms = S2_ck / n_ck + S2_tk / n_tk
_between = Total(n_k * (tau_k - tau_S) ** 2)
_term_b = S2_tc - Total(w_k * S2_tck)


def _bias(estimator: Symbol, bias: Expr) -> Claim:
    return claim(
        f"srs.{estimator}.bias",
        f"The bias of {estimator}: its mean finite-sample bias, less the variance of the sample's effect.",
        source="Section 4.2, remark",
        states=equal(Bias(estimator), bias),
        rests_on=[f"finite.{estimator}.bias", "srs.estimate.variance"],
    )


CLAIMS = [
    claim(
        "finite.effects.decomposition",
        "The sample's variance of effects, within and between blocks, and so term B.",
        source="Supplement G",
        states=[
            equal(S2_tc, (Total((n_k - 1) * S2_tck) + _between) / (n - 1)),
            equal(_term_b, _between / (n - 1) - Total((n - n_k) / (n * (n - 1)) * S2_tck)),
        ],
    ),
    claim(
        "finite.effects.spread",
        "The spread weighted by size estimates term B, and the rest of Eq. 9 makes up term A.",
        source="Supplement G",
        states=[
            equal(E(Total(n_k * (est_k - est) ** 2)), Total(n_k * (n - n_k) / n * Var(est_k)) + _between),
            equal(E(Total(n_k * (est_k - est) ** 2)), Total(n_k * (n - n_k) / n * _arms) + (n - 1) * _term_b),
            equal(w_k**2 - n_k * (n - n_k) / (n**2 * (n - 1)), n_k * (n_k - 1) / (n * (n - 1))),
        ],
        rests_on=["finite.weights.expectation"],
    ),
    claim(
        "srs.estimate.unbiased",
        "The blocked estimate is unbiased for the population effect.",
        source="Section 4.1",
        states=[equal(E(est), E(tau_S)), equal(E(est), tau)],
        rests_on=["finite.estimate.unbiased"],
    ),
    claim(
        "srs.estimate.variance",
        "The variance of the blocked estimate, and its terms A and B.",
        source="Section 4.2; Eq. 14",
        states=[
            equal(Var(est), E(Total(w_k**2 * V_k)) + Var(tau_S)),
            equal(Var(tau_S), sigma2_tc / n),
            equal(Var(est), E(Total(w_k**2 * _arms)) + E(_term_b / n)),
        ],
        rests_on=["finite.estimate.variance"],
    ),
    claim(
        "srs.srs.unbiased",
        "srs is unbiased, if every block is big in every possible sample.",
        source="Theorem 4.2.1; Eq. 9",
        states=equal(Bias(srs), 0),
        rests_on=["finite.srs.bias", "srs.estimate.variance"],
    ),
    claim(
        "srs.srs.unbiased.needs_big_in_every_sample",
        "It is not enough that the blocks are big in the sample drawn: given that event, srs is biased.",
        source="Theorem 4.2.1",
        assuming=all_big,
        given="the hypotheses",
        states=equal(Bias(srs), 0),
        expected="refuted",
    ),
    _bias(big_block, -E(_term_b) / n),
    _bias(small_m, E(Total(SMALL_M_SPREAD)) - E(S2_tc) / n),
    _bias(small_p, E(Total(a_k * (tau_k - tau_S) ** 2)) - E(S2_tc) / n),
]
