"""The formula of the estimator that compares adjacent blocks."""

from fractions import Fraction

from ..notation.estimators import averages, estimator, one_size
from ..notation.operators import GroupTotal, Total
from ..notation.relations import equal
from ..notation.symbols import COMPUTED, K, est_k, primitive

couple_k = primitive("couple_k", r"\text{couple}", "the same for blocks 1 and 2, for 3 and 4, and so on")
COMPUTED[couple_k] = lambda splits: [Fraction(k // 2) for k in range(len(splits))]
est_c, tau_c = averages("c", "c", "in this couple of blocks", lambda x: GroupTotal(x, couple_k) / 2)
pairs_of_pairs = estimator(
    "pairs_of_pairs", "PoP", 2 * Total((est_k - est_c) ** 2) / K**2, [one_size, equal(GroupTotal(1, couple_k), 2)]
)
