"""The frameworks, as the notation sees them: what a mean runs over, and what the estimands refer to.

The kernel holds all that is assumed of each.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol

from .symbols import tau, tau_k, tau_pop, tau_Sk


@dataclass(frozen=True)
class Framework:
    """``stages`` are what is random, from the last to happen to the first. ``meanings`` override definitions."""

    name: str
    summary: str
    stages: tuple[str, ...]
    meanings: Mapping[Symbol, Expr]
    #: The stage that draws each block's stratum, if one does.
    strata: str | None = None


FRAMEWORKS = {
    framework.name: framework
    for framework in (
        Framework("finite", "The units are fixed; the assignment alone is random.", ("assignment",), {tau_k: tau_Sk}),
        Framework(
            "srs",
            "A simple random sample of units is blocked by any rule on its covariates.",
            ("assignment", "sample", "design"),
            {tau_k: tau_Sk, tau: tau_pop},
        ),
        Framework("stratified", "Each block is a random sample from a fixed stratum.", ("assignment", "sample"), {}),
        Framework(
            "random_strata",
            "Whole strata are drawn independently. The number treated depends on the size alone.",
            ("assignment", "sample", "design"),
            {tau_k: tau_Sk, tau: tau_pop},
            strata="sample",
        ),
        Framework(
            "two_stage",
            "Strata are drawn independently, each with its sample size, and then units from each.",
            ("assignment", "sample", "strata", "design"),
            {tau: tau_pop},
            strata="strata",
        ),
        Framework(
            "post_stratified",
            "The units are fixed, and a fixed number are treated at random, given that each stratum gets both arms.",
            ("assignment", "design"),
            {tau_k: tau_Sk},
        ),
    )
}
