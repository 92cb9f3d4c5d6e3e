"""A closed-form bias for each quadratic estimator that the paper describes but gives no formula for."""

from sympy import Expr, Symbol

from ..formulas import supplement as f
from ..formulas.main_text import n_tc, srs, tau_small
from ..formulas.supplement import LENT, K_small
from ..notation.operators import Bias, Total, Where
from ..notation.relations import equal
from ..notation.statement import Claim, claim
from ..notation.symbols import (
    K,
    S2_ck,
    S2_tc,
    S2_tck,
    S2_tk,
    V_k,
    big_k,
    lone_ck,
    lone_tk,
    n,
    n_ck,
    n_k,
    n_small,
    n_tk,
    small_k,
    tau,
    tau_k,
    w_k,
)
from .finite import BIG_BLOCK_BIAS


def _bias(estimator: Symbol, source: str, bias: Expr) -> Claim:
    return claim(
        f"finite.{estimator}.bias",
        f"The bias of {estimator}.",
        source=f"{source}; derived here",
        states=equal(Bias(estimator), bias),
        rests_on=["finite.estimate.variance"],
    )


def _modified(blocks: Expr, share: Expr, squares: Expr, centre: Expr) -> Expr:
    """One block's part in the bias of rct_yes_modified among some blocks, given the sum of their squared shares."""
    return w_k**2 * (blocks / (blocks - 1) * ((1 - 2 * share + squares) * V_k + (tau_k - centre) ** 2) - V_k)


def _plug_in(estimator: Symbol) -> Expr:
    treated, control = LENT[estimator]
    own = w_k**2 * (S2_tck / n_k - Where(lone_tk, S2_tk) - Where(lone_ck, S2_ck))
    return Total(own + Where(big_k, treated * S2_tk + control * S2_ck))


def _sandwich(scale: Expr) -> Expr:
    return Total(w_k**2 * (scale * (S2_tk * (n_tk - 1) / n_tk**2 + S2_ck * (n_ck - 1) / n_ck**2) - V_k))


_small_rct = K_small / (K_small - 1) * (n_k * tau_k - n_small / K_small * tau_small) ** 2 / n**2
_small_modified = _modified(K_small, n_k / n_small, Total(Where(small_k, n_k**2)) / n_small**2, tau_small)
_other_arm = (Where(lone_tk, 1) - Where(lone_ck, 1)) * (S2_ck - S2_tk)
_hc3 = S2_tk / (n_tk * (n_tk - 1)) + S2_ck / (n_ck * (n_ck - 1))

CLAIMS = [
    _bias(srs, "Supplement G", S2_tc / n),
    _bias(f.rct_yes, "Supplement A.3", K / (K - 1) * Total((w_k * tau_k - tau / K) ** 2)),
    _bias(f.rct_yes_modified, "Supplement A.3", Total(_modified(K, w_k, Total(w_k**2), tau))),
    _bias(f.hybrid_rct_yes, "Supplement A.3", Total(Where(big_k, BIG_BLOCK_BIAS, _small_rct))),
    _bias(f.hybrid_rct_yes_modified, "Supplement A.3", Total(Where(big_k, BIG_BLOCK_BIAS, _small_modified))),
    *(_bias(estimator, "Supplement A.2", _plug_in(estimator)) for estimator in LENT),
    _bias(f.plug_in_other_arm, "Supplement A.2", Total(w_k**2 * (S2_tck / n_k + _other_arm))),
    _bias(f.interacted_hc0, "Supplement A.1", _sandwich(1)),
    _bias(f.interacted_hc1, "Supplement A.1", _sandwich(n_tc / (n_tc - 2 * K))),
    _bias(f.interacted_hc2, "Supplement A.1", Total(BIG_BLOCK_BIAS)),
    _bias(f.interacted_hc3, "Supplement A.1", Total(BIG_BLOCK_BIAS + w_k**2 * _hc3)),
]
