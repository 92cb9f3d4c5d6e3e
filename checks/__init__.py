"""Checks of claims and of code, by routes that share no code."""

from .bias import bias_report
from .strategies import designs, rationals, science_tables
from .verdicts import verify

__all__ = ["bias_report", "designs", "rationals", "science_tables", "verify"]
