"""The frameworks: what is random, in which order, and with which moments.

These moments are all that the prover assumes about probability.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympy import Basic, Expr, Symbol

from . import symbols as s
from .operators import E, Total, UnitTotal
from .relations import equal
from .symbols import K, Y_c, Y_t, Z, est_k, mu_k, n, n_k, n_tk, ss_ck, ss_tk, tau, tau_k, tau_pop, tau_Sk


@dataclass(frozen=True)
class Stage:
    """One source of randomness. Different blocks are independent in it.

    ``means`` and ``covariances`` belong to one unit, or to one block. ``across`` holds the covariances between
    two units of a block, where they are not zero. A symbol in ``random`` with no mean stops the prover, as
    does a product with one that has no variance.
    """

    rule: str
    random: frozenset[Symbol]
    means: Mapping[Symbol, Expr]
    covariances: Mapping[tuple[Symbol, Symbol], Expr]
    across: Mapping[tuple[Symbol, Symbol], Expr] = field(default_factory=dict)
    #: The summaries of a block whose derived moments a proof shows.
    summaries: tuple[Symbol, ...] = ()


@dataclass(frozen=True)
class Framework:
    """Its ``stages`` run from the last to happen to the first. ``meanings`` override the usual definitions."""

    name: str
    summary: str
    stages: tuple[Stage, ...]
    meanings: Mapping[Symbol, Expr]
    #: The mean of est_k over the stages.
    centre: Symbol = tau_k
    #: Where the design itself is random, what stays fixed: the number of units, or of blocks.
    fixed: Symbol | None = None
    #: Quantities that depend on a block through its size alone.
    by_size: tuple[Symbol, ...] = ()
    #: Moments of the whole sample that hold when nothing is conditioned on, and the rule that gives them.
    moments: tuple[Basic, ...] = ()
    rule: str = ""


one_treated = n_tk / n_k
two_treated = n_tk * (n_tk - 1) / (n_k * (n_k - 1))

ASSIGNMENT = Stage(
    "Blocks are assigned independently. In a block, E(Z_i) = n_tk/n_k and, for two units, "
    "E(Z_i Z_j) = n_tk (n_tk - 1)/(n_k (n_k - 1)).",
    random=frozenset({Z}),
    means={Z: one_treated},
    covariances={(Z, Z): one_treated - one_treated**2},
    across={(Z, Z): two_treated - one_treated**2},
    summaries=(est_k, ss_tk, ss_ck),
)

UNITS = Stage(
    "Now average over the sample. The units of a block are independent draws from its stratum.",
    random=frozenset({Y_t, Y_c}),
    means={Y_c: s.mu_ck, Y_t: s.mu_ck + tau_k},
    covariances={
        (Y_t, Y_t): s.sigma2_tk,
        (Y_c, Y_c): s.sigma2_ck,
        (Y_t, Y_c): (s.sigma2_tk + s.sigma2_ck - s.sigma2_tck) / 2,
    },
    summaries=(tau_Sk, s.S2_tk, s.S2_ck, s.S2_tck),
)

_BY_SIZE = (mu_k, s.omega_k, s.mean2_tk, s.mean2_ck, s.mean2_tck)


def _strata(effect: Symbol, variances: tuple[Symbol, ...], *unstated: Symbol) -> Stage:
    return Stage(
        "Now average over the strata. Given their sizes they are independent, and the effect of one has mean mu_k "
        "and variance omega_k.",
        random=frozenset({effect, *variances, *unstated}),
        means={effect: mu_k, **dict(zip(variances, _BY_SIZE[2:], strict=True))},
        covariances={(effect, effect): s.omega_k},
    )


_effects, _squares = Total(UnitTotal(Y_t - Y_c)), Total(UnitTotal((Y_t - Y_c) ** 2))

FRAMEWORKS = {
    framework.name: framework
    for framework in (
        Framework("finite", "The units are fixed; the assignment alone is random.", (ASSIGNMENT,), {tau_k: tau_Sk}),
        Framework(
            "srs",
            "A simple random sample of units is blocked by any rule on its covariates.",
            (ASSIGNMENT,),
            {tau_k: tau_Sk, tau: tau_pop},
            fixed=n,
            moments=(
                equal(E(_effects), n * tau),
                equal(E(_effects**2), n * s.sigma2_tc + n**2 * tau**2),
                equal(E(_squares), n * (s.sigma2_tc + tau**2)),
            ),
            rule="Now average over the sample. However they are blocked, its n units are independent draws, so:",
        ),
        Framework("stratified", "Each block is a random sample from a fixed stratum.", (ASSIGNMENT, UNITS), {}),
        Framework(
            "random_strata",
            "Whole strata are drawn independently. The number treated depends on the size alone.",
            (ASSIGNMENT, _strata(tau_Sk, (s.S2_tk, s.S2_ck, s.S2_tck), Y_t, Y_c)),
            {tau_k: tau_Sk, tau: tau_pop},
            centre=mu_k,
            fixed=K,
            by_size=_BY_SIZE,
        ),
        Framework(
            "two_stage",
            "Strata are drawn independently, each with its sample size, and then units from each.",
            (ASSIGNMENT, UNITS, _strata(tau_k, (s.sigma2_tk, s.sigma2_ck, s.sigma2_tck), s.mu_ck)),
            {tau: tau_pop},
            centre=mu_k,
            fixed=K,
            by_size=_BY_SIZE,
        ),
    )
}
