"""The spread of the block estimates under any weights, and how Eq. 8 solves for them (Supplement F)."""

from sympy import Expr

from ..formulas.main_text import a_k, small_p
from ..formulas.weightings import noise_weight, spread
from ..notation.operators import Bias, E, Total, Var
from ..notation.relations import equal
from ..notation.statement import Witness, claim
from ..notation.symbols import est, est_k, n, n_k, tau, tau_k, w_k, x_k


def distinct_blocks(left: Expr, right: Expr) -> Expr:
    """The sum of left in one block times right in another, over ordered pairs of blocks."""
    return Total(left) * Total(right) - Total(left * right)


RATIOS = Total(n_k**2 / (n - 2 * n_k))
_spread = spread(x_k)

CLAIMS = [
    claim(
        "finite.weights.cross_terms",
        "Terms A and B in the expectation of the spread.",
        source="Supplement F.1",
        states=[
            equal(E((tau - est) ** 2), Total(w_k**2 * Var(est_k))),
            equal(E((est_k - tau_k) * (tau - est)), -w_k * Var(est_k)),
        ],
    ),
    claim(
        "finite.weights.expectation",
        "The expectation of the spread of the block estimates, under any weights.",
        source="Supplement F.1",
        states=equal(E(_spread), Total(noise_weight(x_k) * Var(est_k)) + Total(x_k * (tau_k - tau) ** 2)),
    ),
    claim(
        "finite.weights.bias",
        "The bias of the spread of the block estimates, under any weights.",
        source="Eq. 13; Supplement F.1",
        states=equal(Bias(_spread), Total((noise_weight(x_k) - w_k**2) * Var(est_k)) + Total(x_k * (tau_k - tau) ** 2)),
        rests_on=["finite.weights.expectation"],
    ),
    claim(
        "finite.weights.solution",
        "The weights of Eq. 8 give each block's variance its true coefficient.",
        source="Supplement F.1",
        assuming=[n_k < n / 2],
        states=[equal(noise_weight(a_k), w_k**2), equal(Total(a_k), RATIOS / (n + RATIOS)), a_k > 0],
    ),
    claim(
        "finite.weights.unique",
        "No other weights give each block's variance its true coefficient.",
        source="Supplement F.1",
        assuming=[n_k < n / 2, equal(noise_weight(x_k), w_k**2)],
        states=equal(x_k, a_k),
    ),
    claim(
        "finite.weights.least_biased",
        "When block effects are equal, other weights add to the bias of Eq. 8 their excess on each block's variance.",
        source="Supplement F.1",
        assuming=[equal(tau_k, tau)],
        states=equal(Bias(_spread) - Bias(small_p), Total((noise_weight(x_k) - w_k**2) * Var(est_k))),
        rests_on=["finite.weights.bias"],
    ),
    claim(
        "finite.weights.least_biased.as_printed",
        "The weights of Eq. 8 are called the least biased of the conservative ones. That needs equal block effects.",
        source="Supplement F.1",
        assuming=[x_k >= 0, noise_weight(x_k) >= w_k**2],
        states=Bias(_spread) >= Bias(small_p),
        expected="refuted",
        witness=Witness("2:1x3", effects=(0, 1, -1), free=(1, 0, 0)),
    ),
    claim(
        "finite.weights.matrix",
        "The spread as a quadratic form in the block estimates.",
        source="Supplement B; Supplement F.2",
        states=equal(
            _spread,
            Total(noise_weight(x_k) * est_k**2) + distinct_blocks((w_k * Total(x_k) - 2 * x_k) * est_k, w_k * est_k),
        ),
    ),
    claim(
        "finite.weights.off_diagonal",
        "Under the weights of Eq. 8, the cross terms have this coefficient and this sum.",
        source="Supplement B; Supplement F.2",
        assuming=[n_k < n / 2],
        states=[
            equal(Total(a_k) - 2 * a_k / w_k, 1 - n**2 / ((n - 2 * n_k) * (n + RATIOS))),
            equal(distinct_blocks(2 * a_k - w_k * Total(a_k), w_k), Total(w_k**2)),
        ],
    ),
    claim(
        "finite.weights.pair_sum",
        "The sum of the products of two blocks' shares.",
        source="Supplement F.2",
        states=equal(distinct_blocks(n_k, n_k) / n**2, 1 - Total(w_k**2)),
    ),
    claim(
        "finite.weights.pair_sum.as_printed",
        "A line in the proof of Theorem 4.4.1 divides by n in place of n^2. The result stands.",
        source="Supplement F.2",
        states=equal(distinct_blocks(n_k, n_k) / n, 1 - Total(w_k**2)),
        expected="refuted",
    ),
]
