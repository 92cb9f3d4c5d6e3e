"""Checks of claims and of code, by routes that share no code."""

from .bias import bias_report
from .guarding.runner import guard
from .guarding.targets import Command
from .guarding.testing import assert_conservative, assert_matches, parametrize_with_checks
from .proving import prove
from .solving import solve
from .strategies import designs, observed_data, rationals, science_tables
from .verdicts import verify
from .weightings import weights

__all__ = [
    "Command",
    "assert_conservative",
    "assert_matches",
    "bias_report",
    "designs",
    "guard",
    "observed_data",
    "parametrize_with_checks",
    "prove",
    "rationals",
    "science_tables",
    "solve",
    "verify",
    "weights",
]
