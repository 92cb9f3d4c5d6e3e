"""Whether each estimator is conservative under each framework, where no other claim settles it.

Where strata are drawn at random, the variance is the one given their sizes.
"""

from sympy import Symbol

from .. import alternatives as a
from .. import formulas as f
from ..formulas import REQUIRES, UNREGISTERED
from ..frameworks import FRAMEWORKS
from ..general import hybrid_general
from ..operators import Bias
from ..relations import equal
from ..rivals import pairs_of_pairs
from ..statement import Claim, Given, claim
from ..symbols import n, n_small
from . import alternatives, finite, general, regression, rivals, sampled_strata, simple_random, stratified

_SPREADS = {f.small_s, f.small_m, f.small_p, f.small_p_grouped, a.rct_yes}
_FIXED_BLOCKS = _SPREADS | {
    hybrid_general,
    pairs_of_pairs,
    f.big_block,
    f.srs,
    f.hybrid_m,
    f.hybrid_p,
    a.hybrid_rct_yes,
    a.interacted_hc2,
    a.interacted_hc3,
}

#: The record: these are conservative, and every other is not.
_CONSERVATIVE = {
    "finite": _FIXED_BLOCKS,
    "srs": set(),
    "stratified": _FIXED_BLOCKS,
    "random_strata": _SPREADS,
    "two_stage": _SPREADS,
}
_UNBIASED = {("stratified", a.interacted_hc2), ("random_strata", pairs_of_pairs), ("two_stage", pairs_of_pairs)}

_SETTLED = {
    tuple(each.id.split(".")[:2])
    for part in (finite, general, simple_random, stratified, sampled_strata)
    for each in part.CLAIMS
    if each.id.endswith((".conservative", ".unbiased")) and not each.statement.assuming
}
_WITH_FORMULA = {each.id for part in (finite, regression, alternatives, general, rivals) for each in part.CLAIMS}


def _guarantee(framework: str, estimator: Symbol) -> Claim:
    id, bias = f"{framework}.{estimator}", Bias(estimator)
    given: Given | None = "the sizes" if FRAMEWORKS[framework].by_size else None
    rests_on = [name for name in [f"finite.{estimator}.bias"] if name in _WITH_FORMULA]
    if (framework, estimator) in _UNBIASED:
        says = f"{estimator} is unbiased."
        return claim(
            f"{id}.unbiased", says, source="Derived here", states=equal(bias, 0), given=given, rests_on=rests_on
        )
    if estimator in _CONSERVATIVE[framework]:
        says = f"{estimator} is conservative."
        return claim(
            f"{id}.conservative", says, source="Derived here", states=bias >= 0, given=given, rests_on=rests_on
        )
    if estimator in (f.hybrid_m, f.hybrid_p) and framework in ("srs", "random_strata"):
        says = f"The hybrids are said to be always conservative. Under this framework {estimator} is not."
        return claim(
            f"{id}.conservative.as_printed",
            says,
            source="Section 4.5",
            assuming=[n_small > 0, n_small < n],
            states=bias >= 0,
            given=given,
            expected="refuted",
        )
    says = f"Whether {estimator} is conservative."
    return claim(f"{id}.conservative", says, source="Derived here", states=bias >= 0, given=given, expected="refuted")


CLAIMS = [
    _guarantee(framework, estimator)
    for framework in FRAMEWORKS
    for estimator in REQUIRES
    if estimator not in UNREGISTERED and (framework, estimator.name) not in _SETTLED
]
