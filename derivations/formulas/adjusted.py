"""The formulas of small_p_adjusted: Eq. 8, on the residuals of the block estimates from a regression on covariates."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat
from sympy import Expr

from ..notation.estimators import UNREGISTERED, WITH_COVARIATES, estimator
from ..notation.operators import Total
from ..notation.relations import equal
from ..notation.symbols import COMPUTED, c_k, define, est_k, n, n_k, primitive, w_k
from .main_text import a_k

small_p_adjusted = estimator(
    "small_p_adjusted", "SMALL/adj", Total(a_k * (est_k - Total(w_k * est_k)) ** 2), [n_k < n / 2]
)

cw_k = define("cw_k", r"\tilde c_k", "the covariate, less its mean with weights w_k", c_k - Total(w_k * c_k))
ss_cw = define("ss_cw", r"ss_{\tilde c}", "its sum of squares, with the same weights", Total(w_k * cw_k**2))
d_adj = primitive("d_adj", "d_k", "the weights of the squared residuals, which solve the linear system assumed")


def residual(effect: Expr) -> Expr:
    """Row k of M, applied to the block effects."""
    return effect - Total(w_k * effect) - cw_k * Total(w_k * cw_k * effect) / ss_cw


def squares(effect: Expr) -> Expr:
    return Total(d_adj * residual(effect) ** 2)


# M_jk is [j = k] - w_k (1 + cw_j cw_k / ss_cw).
miss_k = define(
    "miss_k",
    r"\varepsilon_k",
    "by how much sum_j(d_j M_jk^2) exceeds w_k^2",
    d_adj * (1 - 2 * w_k * (1 + cw_k**2 / ss_cw))
    + w_k**2 * (Total(d_adj) + 2 * cw_k * Total(d_adj * cw_k) / ss_cw + cw_k**2 * Total(d_adj * cw_k**2) / ss_cw**2)
    - w_k**2,
)


def _solution(splits: Sequence[tuple[int, int, int]]) -> list[Fraction]:
    """Zeros where there is no single solution. They fail the condition, so such a design is no model."""
    count, units = len(splits), sum(size for size, _, _ in splits)
    shares = [fmpq(size, units) for size, _, _ in splits]
    columns = fmpq_mat([[1, int(value)] for value in COMPUTED[c_k](splits)])
    identity = fmpq_mat([[int(j == k) for k in range(count)] for j in range(count)])
    weighted = fmpq_mat([[columns[k, i] * shares[k] for k in range(count)] for i in range(2)])
    try:
        m = identity - columns * (weighted * columns).solve(weighted)
        system = fmpq_mat([[m[j, k] ** 2 for j in range(count)] for k in range(count)])
        solved = system.solve(fmpq_mat([[share**2] for share in shares]))
    except ZeroDivisionError:
        return [Fraction(0)] * count
    return [Fraction(int(each.p), int(each.q)) for each in solved.entries()]


COMPUTED[d_adj] = _solution
with_covariate = estimator("small_p_adjusted_covariate", "SMALL/adj,c", squares(est_k), [ss_cw > 0, equal(miss_k, 0)])
WITH_COVARIATES[with_covariate] = "small_p_adjusted", (c_k,)
UNREGISTERED.add(with_covariate)
