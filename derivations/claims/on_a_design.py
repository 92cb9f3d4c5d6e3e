"""Conditions on any weights x_k of the spread. `weights --design` checks them exactly, and the kernel does the rest.

They are not in the catalogue, as enumeration cannot decide an inequality for all weights at once.
"""

from sympy import Basic, Ne

from ..formulas.weightings import noise_weight, spread
from ..notation.operators import Bias, Holds, Total, Where
from ..notation.relations import equal
from ..notation.statement import Statement
from ..notation.symbols import V_k, tau, tau_k, w_k, x_k

_bias, _excess, _negative = Bias(spread(x_k)), noise_weight(x_k) - w_k**2, Holds(x_k < 0)
_pull = Total(Where(_negative, x_k * (tau_k - tau) / w_k))
_parts = (
    Total(_excess * V_k),
    Total(Where(_negative, 0, x_k * (tau_k - tau - _pull * w_k / x_k) ** 2)),
    -(_pull**2) * Total(w_k**2 / x_k),
)


def _given(hypotheses: list[Basic], *conclusions: Basic) -> Statement:
    return Statement(conclusions, (*hypotheses,), estimand="given")


NONE_NEGATIVE = _given([_excess >= 0, x_k >= 0], _bias >= 0)
ONE_NEGATIVE = _given(
    [_excess >= 0, Ne(x_k, 0), equal(Total(_negative), 1), Total(w_k**2 / x_k) <= 0],
    equal(_bias, sum(_parts)),
    *(part >= 0 for part in _parts),
)
#: Where each excess is 0, the right side is.
EQUAL_EFFECTS = _given([equal(tau_k, tau)], equal(_bias, _parts[0]))
