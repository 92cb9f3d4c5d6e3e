"""Estimators that use what is known about the blocks: small_p_adjusted, and any semidefinite form."""

from ..formulas.adjusted import cw_k, d_adj, miss_k, small_p_adjusted, squares, ss_cw, with_covariate
from ..formulas.main_text import a_k, small_p
from ..notation.operators import Bias, E, Total, Var
from ..notation.relations import equal
from ..notation.statement import claim
from ..notation.symbols import V_k, est, est_k, n_ck, n_tk, sigma2_ck, sigma2_tk, tau, tau_k, w_k, x_k

_OURS = "Not in the paper"
_solved = [equal(Bias(with_covariate) - squares(tau_k) - Total(miss_k * V_k), 0), equal(Total(miss_k * V_k), 0)]
_linear = equal(tau_k, tau + cw_k * Total(w_k * cw_k * tau_k) / ss_cw)

CLAIMS = [
    claim(
        "finite.small_p_adjusted.bias",
        "With no covariate, small_p_adjusted is small_p, and has its bias.",
        source=_OURS,
        states=[equal(Bias(small_p_adjusted), Total(a_k * (tau_k - tau) ** 2)), equal(small_p_adjusted, small_p)],
    ),
    claim(
        "finite.small_p_adjusted.covariate.bias",
        "With a covariate, the bias of small_p_adjusted is the same form in the block effects.",
        source=_OURS,
        states=equal(Bias(with_covariate), squares(tau_k)),
        lemmas=_solved,
    ),
    claim(
        "finite.small_p_adjusted.covariate.unbiased_if",
        "small_p_adjusted is unbiased if the block effects are linear in the covariate.",
        source=_OURS,
        assuming=[_linear],
        states=equal(Bias(with_covariate), 0),
        lemmas=[*_solved, equal(squares(tau_k), 0)],
        rests_on=["finite.small_p_adjusted.covariate.bias"],
    ),
    claim(
        "finite.small_p_adjusted.covariate.conservative_if",
        "small_p_adjusted is conservative on a design where no weight is negative.",
        source=_OURS,
        assuming=[d_adj >= 0],
        states=Bias(with_covariate) >= 0,
        lemmas=[*_solved, squares(tau_k) >= 0],
        rests_on=["finite.small_p_adjusted.covariate.bias"],
    ),
    *(
        claim(
            f"{framework}.contrasts.bias",
            "The mean of a squared contrast of the block estimates. So a sum of such squares, in which the x_k^2 "
            "add up to w_k^2, is conservative: its bias is the same sum in the block effects.",
            source=_OURS,
            estimand="given",
            states=[
                equal(E(Total(x_k * est_k) ** 2), Total(x_k * tau_k) ** 2 + Total(x_k**2 * noise)),
                equal(Var(est), Total(w_k**2 * noise)),
            ],
        )
        for framework, noise in (("finite", V_k), ("stratified", sigma2_tk / n_tk + sigma2_ck / n_ck))
    ),
]
