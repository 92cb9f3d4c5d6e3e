"""The formula of srs_general: Eq. 9, with each arm's lone units compared as hybrid_general compares small blocks."""

from dataclasses import dataclass

from sympy import Expr, Symbol

from ..notation import symbols as s
from ..notation.estimators import estimator
from ..notation.operators import GroupTotal, Holds, Total, Where
from ..notation.symbols import define, est, est_k, group_k, n, n_k, w_k


def _in_group(value: Expr | int) -> Expr:
    return GroupTotal(value, group_k)


@dataclass(frozen=True)
class Arm:
    """``spread`` estimates ``variance``, that of the arm's weighted mean, with this ``bias``."""

    spread: Expr
    variance: Expr
    bias: Expr
    #: What Eq. 9 has of this arm, beyond n^2 times that variance.
    rest: Expr


def _arm(arm: str, lone: Symbol, count: Expr, observed: Expr, mean: Expr, squares: Expr, population: Expr) -> Arm:
    def named(name: str, latex: str, meaning: str, definition: Expr) -> Symbol:
        return define(f"{name}_{arm}k", rf"{latex}_{{{arm},k}}", meaning, definition)

    share = named("wlone", "W", "the share of the group's blocks in which it is lone", _in_group(Where(lone, w_k)))
    leads = named("leads", r"\text{lead}", "1 if it has half of that or more", Where(lone, Holds(2 * w_k >= share)))
    leaders = named("leaders", "L", "the leading arms in the group: 0, 1, or 2 that tie", _in_group(leads))
    led = Holds(leaders > 0)
    s.INDICATORS.add(leads)

    # With no leading arm: Eq. 8 among the lone arms of the group.
    plain = Where(lone, Where(leads, 0, w_k**2 / (share * (share - 2 * w_k))))
    ratio = named("ratio", "r", "the ratio of Eq. 8 among the group's lone arms", plain)

    # With one: it is set against all that the group lends.
    spare = _in_group(Where(leads, 2 * w_k - share)) / leaders
    short = named("short", "u", "by how much the leading arm outweighs the other lone ones", spare)
    others = named("wbig", r"\bar W", "the share of the group's other blocks", _in_group(Where(lone, 0, w_k)))
    over = Holds(short > others)
    part = Where(over, (share + short) / (share + 2 * others - short), Where(lone, 1, short / others))
    d = named("lent", "d", "what a block lends to balance the leading arm", Where(led, w_k * part))
    kept = Where(led, Where(over, 0, w_k**2 - d**2), w_k**2)

    def between(y: Expr) -> Expr:
        contrast = (w_k + d) * y - _in_group(d * y)
        centred = share * y - _in_group(Where(lone, w_k * y))
        return Where(led, leads * contrast**2 / leaders, ratio * centred**2 / (1 + _in_group(ratio)))

    noise = (1 / count - 1 / n_k) * population
    excess = Where(led, Where(over, (d**2 - w_k**2) * Where(leads, 1 - 1 / leaders, 1)))
    within = Where(lone, 0, kept * (1 / count - 1 / n_k) * squares / (count - 1))
    return Arm(
        define(f"spread_{arm}", f"G_{arm}", "the spread of this arm's means", Total(between(observed) + within)),
        Total(w_k**2 * noise),
        define(f"excess_{arm}", f"B_{arm}", "the bias of that spread", Total(between(mean) + excess * noise)),
        Total(n_k * squares / count),
    )


TREATED = _arm("t", s.lone_tk, s.n_tk, s.ybar_tk, s.Ybar_tk, s.ss_tk, s.S2_tk)
CONTROL = _arm("c", s.lone_ck, s.n_ck, s.ybar_ck, s.Ybar_ck, s.ss_ck, s.S2_ck)
K_g = define("K_g", "K_g", "blocks in block k's group", _in_group(1))

srs_general = estimator(
    "srs_general",
    "SRS/general",
    n / (n - 1) * (TREATED.spread + CONTROL.spread)
    + (TREATED.rest + CONTROL.rest + Total(n_k * (est_k - est) ** 2)) / (n * (n - 1)),
    [K_g >= 1 + s.small_k],
)
