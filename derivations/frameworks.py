"""The frameworks: what is random, in which order, and with which moments.

These moments are all that the prover assumes about probability.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympy import Expr, Symbol

from .symbols import Z, est_k, n_k, n_tk, ss_ck, ss_tk, tau_k, tau_Sk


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

FRAMEWORKS = {
    framework.name: framework
    for framework in (
        Framework("finite", "The units are fixed; the assignment alone is random.", (ASSIGNMENT,), {tau_k: tau_Sk}),
    )
}
