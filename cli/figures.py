"""Saving a figure in the format that its name asks for."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..display.plots import as_bytes
from ..display.plots import forest_plot as forest_plot  # public in cli, whose stub can name its own files alone
from ..estimators import InputError
from .files import check_output, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_FORMATS = (".png", ".svg", ".pdf")


def check_plot(path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell the format of {path}. End its name in {', '.join(_FORMATS)}.")
    check_output(path, inputs)


def save(figure: "Figure", path: Path) -> None:
    write_whole(path, as_bytes(figure, path.suffix[1:].lower()))
