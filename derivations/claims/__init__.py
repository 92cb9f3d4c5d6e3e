"""The catalogue: every claim, each after those that it rests on."""

from collections.abc import Mapping
from types import MappingProxyType

from ..statement import Claim
from . import (
    alternatives,
    finite,
    general,
    guarantees,
    q_matrix,
    regression,
    rivals,
    sampled_strata,
    simple_random,
    stratified,
    weights,
)

_PARTS = (
    finite,
    weights,
    regression,
    alternatives,
    q_matrix,
    general,
    rivals,
    simple_random,
    stratified,
    sampled_strata,
    guarantees,
)

CATALOGUE: Mapping[str, Claim] = MappingProxyType({claim.id: claim for part in _PARTS for claim in part.CLAIMS})

__all__ = ["CATALOGUE"]
