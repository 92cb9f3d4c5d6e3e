"""Writing output files: whole or not at all, and never over an input."""

import csv
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from io import StringIO
from pathlib import Path

from ..estimators import InputError


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file. Give the name of a file to write.")
    if not path.resolve().parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if path.exists() and any(_is(path, source) for source in inputs):
        raise InputError(f"{path} is an input of this command. Choose another name for the output.")


def _is(path: Path, source: Path) -> bool:
    """``-`` is standard input, which may be a file too."""
    with suppress(OSError, ValueError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()) if str(source) == "-" else source.stat())
    return False


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """The same for files in a folder, which need not exist yet."""
    if not next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists()).is_dir():
        raise InputError(f"{folder} is not a folder, and cannot be made. Choose another.")
    for name in names if folder.exists() else ():
        check_output(folder / name)


def as_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """A table in which no text can be taken for a formula by a spreadsheet.

    >>> as_csv([{"label": "=1+1", "value": -2.5}]).split()
    ['label,value', "'=1+1,-2.5"]
    """
    table = StringIO()
    cells = ([*rows[0]], *(row.values() for row in rows))
    csv.writer(table).writerows(
        [f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]", cell) else cell for cell in row]
        for row in cells
    )
    return table.getvalue()


def write_whole(path: Path, content: str | bytes, *, make_folder: bool = False) -> None:
    """Write beside the destination, and then move the finished file into place."""
    path = path.resolve()
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".blockproof-") as folder:
            draft = Path(folder) / "draft"
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
