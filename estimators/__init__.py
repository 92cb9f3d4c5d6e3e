"""Designs, block summaries and every estimator.

An estimator is a function of :class:`BlockSummaries`. The same function serves floats, batches of
assignments, exact rationals and symbols. Where its conditions fail it raises :class:`UndefinedError`.
"""

# The order of these imports is the order of the register, and so of every table.
# isort: off
from .big_blocks import big_block
from .small_blocks import small_m, small_p, small_s
from .hybrids import hybrid_m, hybrid_p
from .regression import fixed_effects_estimate, fixed_effects_hc1, weighted_regression

# isort: on
from .design import Design
from .errors import BlockproofError, InputError, LimitError, UndefinedError
from .registry import ESTIMATORS, blocked_estimate
from .summaries import BlockSummaries, observed, summarise

__all__ = [
    "ESTIMATORS",
    "BlockSummaries",
    "BlockproofError",
    "Design",
    "InputError",
    "LimitError",
    "UndefinedError",
    "big_block",
    "blocked_estimate",
    "fixed_effects_estimate",
    "fixed_effects_hc1",
    "hybrid_m",
    "hybrid_p",
    "observed",
    "small_m",
    "small_p",
    "small_s",
    "summarise",
    "weighted_regression",
]
