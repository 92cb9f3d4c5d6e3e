from .entry import main
from .figures import forest_plot

__all__ = ["forest_plot", "main"]
