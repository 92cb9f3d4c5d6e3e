"""The spread of the block estimates under any weights, ``sum(a_k (est_k - est)^2)``."""

from sympy import Expr

from ..notation.operators import Total
from ..notation.symbols import V_k, define, est, est_k, tau, tau_k, w_k

r_k = define("r_k", "r_k", "the ratio of Eq. 8, for any estimand", w_k**2 / (1 - 2 * w_k))
a_wk = define("a_wk", "a_k", "the weight of Eq. 8, for any estimand", r_k / (1 + Total(r_k)))


def spread(weight: Expr) -> Expr:
    return Total(weight * (est_k - est) ** 2)


def noise_weight(weight: Expr) -> Expr:
    """The coefficient of var(est_k) in the expectation of the spread."""
    return weight - 2 * weight * w_k + w_k**2 * Total(weight)


def spread_bias(weight: Expr) -> Expr:
    return Total((noise_weight(weight) - w_k**2) * V_k) + Total(weight * (tau_k - tau) ** 2)
