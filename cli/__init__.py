"""The ``blockproof`` command, and its plot of an analysis."""

from ..display.plots import forest_plot
from .app import main

__all__ = ["forest_plot", "main"]
