"""The formula of hybrid_general, for any estimand."""

from sympy import Expr

from ..notation.estimators import averages, estimator
from ..notation.operators import Total, Where
from ..notation.symbols import INDICATORS, big_k, define, est_k, lead_k, neyman_k, over_k, small_k, w_k

w_small = define("w_small", "w_{sb}", "the small blocks' share", Total(Where(small_k, w_k)))
w_lead = define("w_lead", "w_{lead}", "the leading block's share", Total(Where(lead_k, w_k)))
has_lead = define("has_lead", r"\text{leads}", "1 if there is a leading block", Total(lead_k))
has_over = define("has_over", r"\text{exceeds}", "1 if it holds over half of the weight", Total(over_k))
INDICATORS.update((has_lead, has_over))

# With no leading block: Eq. 8 among the small blocks.
r_sk = define("r_sk", "r_{sb,k}", "the ratio of Eq. 8 among the small blocks", w_k**2 / (w_small * (w_small - 2 * w_k)))
b_k = define("b_k", "b_k", "a small block's weight", w_small**2 * r_sk / (1 + Total(Where(small_k, r_sk))))
est_ws, tau_ws = averages("ws", "sb", "in the small blocks", lambda x: Total(Where(small_k, w_k * x)) / w_small)

# With one: it is set against all that the others lend.
d_k = define(
    "d_k",
    "d_k",
    "what a block lends to balance the leading one",
    Where(has_over, w_k * w_lead / (1 - w_lead), Where(small_k, w_k, w_k * (2 * w_lead - w_small) / (1 - w_small))),
)


def contrast(effect: Expr) -> Expr:
    return Total(Where(lead_k, w_k * effect, -d_k * effect))


hybrid_general = estimator(
    "hybrid_general",
    "GENERAL",
    Where(
        has_lead,
        contrast(est_k) ** 2 + Where(has_over, 0, Total(Where(big_k, (w_k**2 - d_k**2) * neyman_k))),
        Total(Where(big_k, w_k**2 * neyman_k, b_k * (est_k - est_ws) ** 2)),
    ),
    [w_lead < 1],
)
