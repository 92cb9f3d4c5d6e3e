"""Exact answers by listing every sample and every blocked assignment, or from moments."""

from .assignments import assignments
from .blocking import ByValue, Dealt, InOrder
from .listing import OfData, distribution, expectation, variance
from .moments import moments
from .populations import RandomStrata, SimpleRandom, Stratified, TwoStage
from .science import ScienceTable
from .strata import Stratum, Unit

__all__ = [
    "ByValue",
    "Dealt",
    "InOrder",
    "OfData",
    "RandomStrata",
    "ScienceTable",
    "SimpleRandom",
    "Stratified",
    "Stratum",
    "TwoStage",
    "Unit",
    "assignments",
    "distribution",
    "expectation",
    "moments",
    "variance",
]
