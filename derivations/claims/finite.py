"""The finite-sample theory of the paper's own estimators (Sections 2 and 3)."""

from sympy import Basic, Expr, Implies, Symbol

from ..formulas import (
    K_sj,
    a_k,
    a_sk,
    all_big,
    big_block,
    hybrid_m,
    hybrid_p,
    one_size,
    small_m,
    small_p,
    small_s,
    tau_j,
    tau_sj,
    tau_small,
)
from ..operators import Bias, E, Total, Var, Where
from ..relations import equal
from ..statement import Claim, claim
from ..symbols import (
    K,
    K_j,
    S2_ck,
    S2_tck,
    S2_tk,
    big_k,
    est,
    est_k,
    n,
    n_ck,
    n_k,
    n_small,
    n_tk,
    neyman_k,
    small_k,
    tau,
    tau_k,
    w_k,
    x_k,
)

_VARIANCE = ["finite.estimate.variance"]


def _conservative(estimator: Symbol, source: str, bias: Expr, when: str, unbiased: list[Basic]) -> list[Claim]:
    """The bias of an estimator, that it is never negative, and exactly when it is zero."""
    id, basis = f"finite.{estimator}", [f"finite.{estimator}.bias"]
    no_bias = equal(Bias(estimator), 0)
    return [
        claim(
            f"{id}.bias",
            f"The bias of {estimator}.",
            source=source,
            states=equal(Bias(estimator), bias),
            rests_on=_VARIANCE,
        ),
        claim(
            f"{id}.conservative",
            f"{estimator} is conservative.",
            source="Section 3.4",
            states=Bias(estimator) >= 0,
            rests_on=basis,
        ),
        claim(
            f"{id}.unbiased_if",
            f"{estimator} is unbiased if {when}.",
            source="Sections 3.4 and 4.5",
            assuming=unbiased,
            states=no_bias,
            rests_on=basis,
        ),
        claim(
            f"{id}.unbiased_only_if",
            f"{estimator} is unbiased only if {when}.",
            source="Sections 3.4 and 4.5",
            assuming=[no_bias],
            states=unbiased,
            rests_on=basis,
        ),
    ]


def noise_weight(weight: Expr) -> Expr:
    """The coefficient of var(est_k) in the expectation of sum(weight * (est_k - est)^2)."""
    return weight - 2 * weight * w_k + w_k**2 * Total(weight)


BIG_BLOCK_BIAS = n_k * S2_tck / n**2

CLAIMS = [
    claim(
        "finite.estimate.unbiased",
        "The blocked estimate is unbiased, in each block and overall.",
        source="Section 2",
        states=[equal(E(est_k), tau_k), equal(E(est), tau)],
    ),
    claim(
        "finite.block.variance",
        "Neyman's variance of a difference in means.",
        source="Eq. 1",
        states=equal(Var(est_k), S2_tk / n_tk + S2_ck / n_ck - S2_tck / n_k),
    ),
    claim(
        "finite.estimate.variance",
        "The variance of the blocked estimate.",
        source="Eq. 2",
        states=[
            equal(Var(est), Total(w_k**2 * Var(est_k))),
            equal(Var(est), Total(w_k**2 * (S2_tk / n_tk + S2_ck / n_ck - S2_tck / n_k))),
        ],
        rests_on=["finite.block.variance"],
    ),
    claim(
        "finite.block.bias",
        "The bias of Neyman's estimator in one block.",
        source="Eq. 3; Section 3.4",
        assuming=all_big,
        states=equal(E(neyman_k) - Var(est_k), S2_tck / n_k),
        rests_on=["finite.block.variance"],
    ),
    *_conservative(
        big_block,
        "Eq. 4; Section 3.4",
        Total(BIG_BLOCK_BIAS),
        "the effect is constant within each block",
        [equal(S2_tck, 0)],
    ),
    *_conservative(
        small_s,
        "Eq. 5; Supplement E.2",
        Total((tau_k - tau) ** 2) / (K * (K - 1)),
        "all blocks have the same average effect",
        [equal(tau_k, tau)],
    ),
    *_conservative(
        small_m,
        "Corollary 3.4.1; Eq. 6; Eq. 7",
        Total(K_j * n_k**2 / (n**2 * (K_j - 1)) * (tau_k - tau_j) ** 2),
        "blocks of one size have the same average effect",
        [equal(tau_k, tau_j)],
    ),
    *_conservative(
        small_p,
        "Theorem 3.4.1; Eq. 8",
        Total(a_k * (tau_k - tau) ** 2),
        "all blocks have the same average effect",
        [equal(tau_k, tau)],
    ),
    *_conservative(
        hybrid_m,
        "Sections 3.3 and 3.4",
        Total(Where(big_k, BIG_BLOCK_BIAS, K_sj * n_k**2 / (n**2 * (K_sj - 1)) * (tau_k - tau_sj) ** 2)),
        "the effect is constant within each big block, and small blocks of one size share an average effect",
        [Implies(big_k, equal(S2_tck, 0)), Implies(small_k, equal(tau_k, tau_sj))],
    ),
    *_conservative(
        hybrid_p,
        "Sections 3.3 and 3.4",
        Total(Where(big_k, BIG_BLOCK_BIAS, (n_small / n) ** 2 * a_sk * (tau_k - tau_small) ** 2)),
        "the effect is constant within each big block, and the small blocks share an average effect",
        [Implies(big_k, equal(S2_tck, 0)), Implies(small_k, equal(tau_k, tau_small))],
    ),
    claim(
        "finite.weights.expectation",
        "The expectation of the spread of the block estimates, under any weights.",
        source="Supplement F.1",
        states=equal(
            E(Total(x_k * (est_k - est) ** 2)), Total(noise_weight(x_k) * Var(est_k)) + Total(x_k * (tau_k - tau) ** 2)
        ),
    ),
    claim(
        "finite.weights.solution",
        "The weights of Eq. 8 give each block's variance its true coefficient.",
        source="Supplement F.1",
        assuming=[n_k < n / 2],
        states=[
            equal(noise_weight(a_k), w_k**2),
            equal(Total(a_k), Total(n_k**2 / (n - 2 * n_k)) / (n + Total(n_k**2 / (n - 2 * n_k)))),
            a_k > 0,
        ],
    ),
    claim(
        "finite.weights.unique",
        "No other weights give each block's variance its true coefficient.",
        source="Supplement F.1",
        assuming=[n_k < n / 2, equal(noise_weight(x_k), w_k**2)],
        states=equal(x_k, a_k),
    ),
    claim(
        "finite.small_p.reduces_to_small_s",
        "On three or more blocks of one size, small_p is the matched-pairs estimator.",
        source="Section 3.2; Supplement F.1",
        assuming=[one_size, K >= 3],
        states=[equal(small_p, small_s), equal(a_k, 1 / (K * (K - 1))), equal(Total(a_k), 1 / (K - 1))],
    ),
]
