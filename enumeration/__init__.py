"""Exact answers by listing every blocked assignment."""

from .assignments import assignments
from .listing import OfData, distribution, expectation, variance
from .science import ScienceTable

__all__ = ["OfData", "ScienceTable", "assignments", "distribution", "expectation", "variance"]
