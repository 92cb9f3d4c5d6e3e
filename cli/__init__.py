"""The ``blockproof`` command, and its plot of an analysis."""

from .app import main
from .plots import forest_plot

__all__ = ["forest_plot", "main"]
