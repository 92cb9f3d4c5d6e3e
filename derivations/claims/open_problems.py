"""Two questions that the paper leaves open: small blocks under srs, and unconditional post-stratification."""

from sympy import Basic, Expr

from ..formulas.general_hybrid import hybrid_general
from ..formulas.main_text import srs
from ..formulas.srs_general import CONTROL, TREATED, srs_general
from ..notation.operators import Bias, E, Total, Var
from ..notation.relations import equal
from ..notation.statement import claim
from ..notation.symbols import S2_ck, S2_tc, S2_tck, S2_tk, V_k, est, est_k, n, n_ck, n_k, n_tk, tau, w_k
from .general_hybrid import BIAS

_OURS = "Not in the paper"
_ARMS, _SCALE = (TREATED, CONTROL), n / (n - 1)
_excess = _SCALE * (TREATED.bias + CONTROL.bias)

#: Each arm has its own cases, so it is taken on its own. What is left is Eq. 9 with the true variances.
_EACH_ARM = [equal(E(_SCALE * (arm.spread - arm.variance - arm.bias)), 0) for arm in _ARMS]
_SIGNS = [E(_SCALE * arm.bias) >= 0 for arm in _ARMS]
_given_the_counts = Total(w_k**2 * V_k)
_VARIANCE = equal(E(_given_the_counts), Var(est))


def lemmas_for(framework: str, estimator: Expr) -> list[Basic]:
    """The hints for a proof that an estimator is conservative."""
    if estimator == srs_general:
        return [*_EACH_ARM, *_SIGNS, *[E(S2_tc / n) >= 0] * (framework in ("finite", "post_stratified"))]
    return [_VARIANCE, E(estimator - _given_the_counts) >= 0] if framework == "post_stratified" else []


CLAIMS = [
    claim(
        "finite.srs_general.bias",
        "The bias of srs_general: that of srs, and for each arm what the differences in level between its blocks add.",
        source=_OURS,
        states=equal(Bias(srs_general), S2_tc / n + _excess),
        lemmas=_EACH_ARM,
    ),
    claim(
        "finite.srs_general.not_negative",
        "srs_general is never negative.",
        source=_OURS,
        states=srs_general >= 0,
        lemmas=[
            *(_SCALE * arm.spread >= 0 for arm in _ARMS),
            (TREATED.rest + CONTROL.rest + Total(n_k * (est_k - est) ** 2)) / (n * (n - 1)) >= 0,
        ],
    ),
    claim(
        "finite.srs_general.equals_srs",
        "srs_general is srs when every block is big.",
        source=_OURS,
        states=equal(srs_general, srs),
    ),
    claim(
        "srs.srs_general.bias",
        "The bias of srs_general, for any blocking rule under which it is always defined: "
        "what the differences in level between blocks add.",
        source=_OURS,
        states=equal(Bias(srs_general), E(_excess)),
        lemmas=_EACH_ARM,
    ),
    claim(
        "srs.srs_general.conservative",
        "srs_general is conservative, for any blocking rule that never leaves a small block alone in its group.",
        source=_OURS,
        states=Bias(srs_general) >= 0,
        lemmas=lemmas_for("srs", srs_general),
        rests_on=["srs.srs_general.bias"],
    ),
    claim(
        "post_stratified.estimate.unbiased",
        "The post-stratified estimate is unbiased.",
        source=_OURS,
        states=equal(E(est), tau),
    ),
    claim(
        "post_stratified.estimate.variance",
        "Its variance is the mean of the variance given the counts. The second form is Miratrix, Sekhon and Yu's.",
        source=_OURS,
        states=[
            equal(Var(est), E(_given_the_counts)),
            equal(
                Var(est),
                Total(w_k * (E(n_ck / n_tk) * S2_tk + E(n_tk / n_ck) * S2_ck + S2_tk + S2_ck - S2_tck)) / n,
            ),
        ],
    ),
    claim(
        "post_stratified.hybrid_general.bias",
        "The bias of hybrid_general: the mean, over the counts, of its bias given them.",
        source=_OURS,
        states=equal(Bias(hybrid_general), E(BIAS)),
        lemmas=[_VARIANCE, equal(E(hybrid_general - _given_the_counts - BIAS), 0)],
    ),
    claim(
        "post_stratified.hybrid_general.conservative",
        "hybrid_general is conservative, whatever counts the strata get.",
        source=_OURS,
        states=Bias(hybrid_general) >= 0,
        lemmas=lemmas_for("post_stratified", hybrid_general),
        rests_on=["post_stratified.hybrid_general.bias"],
    ),
]
