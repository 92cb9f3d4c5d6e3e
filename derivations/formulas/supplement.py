"""The formulas of the estimators that the paper describes in its supplement (A.1 to A.3)."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

from sympy import Expr, Implies, Symbol

from ..notation.estimators import all_big, estimator
from ..notation.operators import Total, Where
from ..notation.symbols import (
    COMPUTED,
    K,
    big_k,
    define,
    est,
    est_k,
    lone_ck,
    lone_tk,
    n,
    n_ck,
    n_k,
    n_small,
    n_tk,
    neyman_k,
    primitive,
    s2_ck,
    s2_tk,
    small_k,
    ss_ck,
    ss_tk,
    w_k,
)
from .main_text import est_small, n_tc, n_tck

# RCT-YES.
rct_yes = estimator("rct_yes", "RCT", Total((n_k * est_k - n / K * est) ** 2) / (K * (K - 1) * (n / K) ** 2), [K >= 2])
rct_yes_modified = estimator(
    "rct_yes_modified", "RCT,2", Total(n_k**2 * (est_k - est) ** 2) / (K * (K - 1) * (n / K) ** 2), [K >= 2]
)

K_small = define("K_small", "K_{sb}", "small blocks", Total(Where(small_k, 1)))


def _hybrid(name: str, label: str, deviation: Expr) -> Symbol:
    formula = Total(Where(big_k, w_k**2 * neyman_k, K_small / (K_small - 1) * deviation**2 / n**2))
    return estimator(name, label, formula, [Implies(small_k, K_small >= 2)])


hybrid_rct_yes = _hybrid("hybrid_rct_yes", "HYBRID/RCT", n_k * est_k - n_small / K_small * est_small)
hybrid_rct_yes_modified = _hybrid("hybrid_rct_yes_modified", "HYBRID/RCT,2", n_k * (est_k - est_small))

# The plug-ins. Each is linear in the big blocks' variances, so it is written by what each big block lends.
K_big = define("K_big", "K_{big}", "big blocks", Total(Where(big_k, 1)))
m_big = define("m_big", "m_{big}", "the mean size of the big blocks", Total(Where(big_k, n_k)) / K_big)
ss_big = define("ss_big", "ss_{big}", "the sum of squares of their sizes", Total(Where(big_k, (n_k - m_big) ** 2)))

#: For each plug-in that borrows from the big blocks, the weight lent by a big block's treated and control variance.
LENT: dict[Symbol, tuple[Expr, Expr]] = {}


def _plug_in(name: str, label: str, lent: Callable[[Symbol], Expr], *requires: Expr) -> Symbol:
    own = w_k**2 * (Where(lone_tk, 0, s2_tk / n_tk) + Where(lone_ck, 0, s2_ck / n_ck))
    borrowed = Where(big_k, lent(lone_tk) * s2_tk + lent(lone_ck) * s2_ck)
    symbol = estimator(name, label, Total(own + borrowed), [K_big >= 1, *requires])
    LENT[symbol] = lent(lone_tk), lent(lone_ck)
    return symbol


def _lent_by_nearest(arm: str, lone: Callable[[int, int], bool]) -> Symbol:
    def compute(splits: Sequence[tuple[int, int, int]]) -> list[Fraction]:
        units, lent = sum(size for size, _, _ in splits), defaultdict[int, Fraction](Fraction)
        big = Counter(size for size, *arms in splits if min(arms) > 1)
        for size, count in Counter(size for size, *arms in splits if lone(*arms)).items():
            gap = min(abs(other - size) for other in big)
            nearest = [other for other in big if abs(other - size) == gap]
            for other in nearest:
                lent[other] += count * Fraction(size, units) ** 2 / sum(big[each] for each in nearest)
        return [lent[size] if min(arms) > 1 else Fraction(0) for size, *arms in splits]

    meaning = f"the sum of w^2 over the blocks with one {arm} unit whose nearest big block is k; ties share it"
    symbol = primitive(f"near_{arm[0]}k", rf"\ell_{{{arm[0]},k}}", meaning)
    COMPUTED[symbol] = compute
    return symbol


_NEAREST = {
    lone_tk: _lent_by_nearest("treated", lambda treated, controls: treated == 1),
    lone_ck: _lent_by_nearest("control", lambda treated, controls: controls == 1),
}


def _lent_by_mean(lone: Symbol) -> Expr:
    return Total(Where(lone, w_k**2)) / K_big


def _lent_by_line(lone: Symbol) -> Expr:
    return _lent_by_mean(lone) + (n_k - m_big) * Total(Where(lone, w_k**2 * (n_k - m_big))) / ss_big


plug_in_big = _plug_in("plug_in_big", "mean", _lent_by_mean)
plug_in_nearest = _plug_in("plug_in_nearest", "nearest", _NEAREST.__getitem__)
plug_in_size = _plug_in("plug_in_size", "line", _lent_by_line, ss_big > 0)
plug_in_largest = estimator("plug_in_largest", "largest", None, [K_big >= 1])
plug_in_other_arm = estimator(
    "plug_in_other_arm",
    "other",
    Total(w_k**2 * (Where(lone_tk, s2_ck, s2_tk) / n_tk + Where(lone_ck, s2_tk, s2_ck) / n_ck)),
    [n_tck >= 3],
)

# The interacted regression.
_hc0 = Total(w_k**2 * (ss_tk / n_tk**2 + ss_ck / n_ck**2))
interacted_hc0 = estimator("interacted_hc0", "HC0", _hc0, [n_tc > 2 * K])
interacted_hc1 = estimator("interacted_hc1", "HC1", n_tc / (n_tc - 2 * K) * _hc0, [n_tc > 2 * K])
interacted_hc2 = estimator(
    "interacted_hc2", "HC2", Total(w_k**2 * (ss_tk / (n_tk * (n_tk - 1)) + ss_ck / (n_ck * (n_ck - 1)))), all_big
)
interacted_hc3 = estimator(
    "interacted_hc3", "HC3", Total(w_k**2 * (ss_tk / (n_tk - 1) ** 2 + ss_ck / (n_ck - 1) ** 2)), all_big
)
