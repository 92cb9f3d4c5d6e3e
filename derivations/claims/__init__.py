"""The catalogue: every claim, each after those that it rests on."""

from collections.abc import Mapping
from types import MappingProxyType

from ..statement import Claim
from . import finite, regression

CATALOGUE: Mapping[str, Claim] = MappingProxyType(
    {claim.id: claim for part in (finite, regression) for claim in part.CLAIMS}
)

__all__ = ["CATALOGUE"]
