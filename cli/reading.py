"""Reading observed data and science tables from CSV files."""

import csv
import math
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..estimators import InputError

if TYPE_CHECKING:
    from ..enumeration import ScienceTable

_DECIMAL = re.compile(r"[+-]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][+-]?[0-9]{1,2})?")
_FRACTION = re.compile(r"[+-]?[0-9]{1,100}/0{0,9}[1-9][0-9]{0,99}")


def read_science_table(path: Path) -> "ScienceTable":
    from ..enumeration import ScienceTable

    columns = _read(path, {"block": _label, "treated": _arm, "y0": _exact, "y1": _exact})
    return ScienceTable.from_rows(zip(*columns, strict=True))


def read_observed(path: Path, outcome: str, treatment: str, block: str) -> list[list[Any]]:
    if len({outcome, treatment, block}) < 3:
        raise InputError("--outcome, --treatment and --block must name three different columns.")
    return _read(path, {outcome: _float, treatment: _arm, block: _label})


def _read(path: Path, wanted: Mapping[str, Callable[[str], Any]]) -> list[list[Any]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.reader(file, strict=True)
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if row]
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"Cannot read {path} ({error}). Save it as CSV in UTF-8.") from None
    if len(rows) < 2:
        raise InputError(f"{path} has no data. It needs a header, and then one row for each unit.")
    (_, header), *rows = rows
    for name in wanted:
        if header.count(name) > 1:
            raise InputError(f"{path} has several columns called {name!r}. Rename all but one.")
        if name not in header:
            close = get_close_matches(name, header, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Its columns are {', '.join(header[:20])}."
            raise InputError(f"{path} has no column called {name!r}. {hint}")
    columns: list[list[Any]] = [[] for _ in wanted]
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(f"Line {line} of {path} has {len(row)} fields; make it {len(header)}, as in the header.")
        for column, (name, convert) in zip(columns, wanted.items(), strict=True):
            cell = row[header.index(name)]
            try:
                column.append(convert(cell))
            except ValueError as error:
                raise InputError(f"Line {line} of {path}: {name} is {cell[:40]!r}, but must be {error}.") from None
    return columns


def _label(cell: str) -> str:
    if cell in ("", "NA"):
        raise ValueError("a block label")
    return cell


def _arm(cell: str) -> int:
    if cell not in ("0", "1"):
        raise ValueError("0 or 1")
    return int(cell)


def _exact(cell: str) -> Fraction:
    if not (_DECIMAL.fullmatch(cell) or _FRACTION.fullmatch(cell)):
        raise ValueError("a number such as 2, 0.1 or 1/3")
    return Fraction(cell)


def _float(cell: str) -> float:
    value = float(_exact(cell))
    if not math.isfinite(value * value):
        raise ValueError("rescaled, as its square overflows")
    return value
