"""The regression estimators, which the paper simulates (Section 5) but gives no formula for."""

from ..formulas import H, f_k, fixed_effects_hc1, h_k, n_c, n_t, tau_fe, weighted_regression
from ..operators import Bias, Total
from ..relations import equal
from ..statement import claim
from ..symbols import K, S2_ck, S2_tk, V_k, n, n_ck, n_k, n_tk, tau, tau_k, w_k

_fe_within = (n_ck**2 * (n_tk - 1) * S2_tk + n_tk**2 * (n_ck - 1) * S2_ck) / n_k**2
_fe_noise = f_k * (1 - 2 * h_k / H) + h_k**2 / H**2 * Total(f_k)
_wls_within = n_k * ((n_tk - 1) * S2_tk / (n_c * n_tk) + (n_ck - 1) * S2_ck / (n_t * n_ck))

CLAIMS = [
    claim(
        "finite.fixed_effects_hc1.bias",
        "The bias of fixed_effects_hc1, against the variance of the blocked estimate.",
        source="Section 5; derived here",
        states=equal(
            Bias(fixed_effects_hc1),
            n / ((n - K - 1) * H**2) * Total(_fe_within + _fe_noise * V_k + f_k * (tau_k - tau_fe) ** 2)
            - Total(w_k**2 * V_k),
        ),
        rests_on=["finite.estimate.variance"],
    ),
    claim(
        "finite.weighted_regression.bias",
        "The bias of weighted_regression.",
        source="Section 5; derived here",
        states=equal(
            Bias(weighted_regression),
            Total(_wls_within + w_k * (1 - w_k) * V_k + w_k * (tau_k - tau) ** 2) / (n - K - 1) - Total(w_k**2 * V_k),
        ),
        rests_on=["finite.estimate.variance"],
    ),
]
