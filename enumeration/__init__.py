"""Exact answers by listing every sample and every blocked assignment, or from moments."""

from .assignments import assignments
from .blocking import ByValue, Dealt, InOrder
from .intervals import coverage
from .listing import OfData, distribution, expectation, values, variance
from .moments import moments
from .science import ScienceTable
from .simple_random import SimpleRandom
from .strata import Stratum, Unit
from .stratified import RandomStrata, Stratified, TwoStage
from .study import simulate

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
    "coverage",
    "distribution",
    "expectation",
    "moments",
    "simulate",
    "values",
    "variance",
]
