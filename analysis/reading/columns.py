"""What is asked of a file, and the columns that come back. Every cell is text until its role is known."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np
import pyarrow as pa
from more_itertools import chunked

from ...estimators import InputError, LimitError
from ...estimators.algebra.arithmetic import Integers, Mask
from ...estimators.algebra.collector import uncollected
from ...estimators.base.errors import no_such
from ..notes import note

#: The header must be among this many rows at the top.
HEADER_WITHIN = 100


@dataclass(frozen=True)
class Request:
    """The columns wanted, the most rows allowed, and the flags that settle what a file leaves open."""

    names: Sequence[str]
    max_rows: int
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: A label that the file should hold, which helps to tell its encoding.
    label: str | None = None

    def require_rows(self, count: int, allowance: int = 0) -> None:
        if count > self.max_rows + allowance:
            raise LimitError(f"The file has over {self.max_rows:,} rows, the limit of this command. Use fewer.")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: pa.ChunkedArray
    #: The number of each row, as a spreadsheet would show it.
    rows: Integers
    #: The separator of the text file that it is from; empty for other formats.
    separator: str = ""
    #: Whether the file holds every cell, or each, as a number, which leaves no doubt about its decimal mark.
    numeric: bool | Mask = False
    #: What a cell that looks filled may be, if it is read as missing.
    seeming: str = "a word such as NA"
    #: The value labels of a Stata or SPSS file.
    meanings: dict[str, str] | None = None


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name.replace("\ufeff", "")).casefold().split())


def matches(header: Sequence[str], names: Sequence[str]) -> int:
    """How many of the names a row holds, whatever their case and spacing."""
    keys = set(map(_key, header))
    return sum(_key(name) in keys for name in names)


def likeness(row: Sequence[str], names: Sequence[str]) -> tuple[int, int]:
    """The row with the most of this is taken for the header."""
    found = matches(row, names)
    return found, 0 if found == len(names) else sum(bool(cell.strip()) for cell in row)


def places(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where each name is in the header. An exact match comes before one that differs in case."""
    found = []
    for name in names:
        alike = [place for place, cell in enumerate(header) if _key(cell) == _key(name)]
        exact = [place for place in alike if header[place].strip() == name] or alike
        if not exact:
            raise no_such("column", name, (cell.strip() for cell in header if cell.strip()))
        if len(exact) > 1:
            raise InputError(f"The file has several columns called {name!r}. Rename all but one.")
        found += exact
    return found


@uncollected()
def from_rows(
    header: Sequence[str], rows: Iterable[list[str]], request: Request, above: int, separator: str = ""
) -> list[Column]:
    """The wanted columns of the rows under a header, which has ``above`` rows over it. Empty rows are passed over."""
    wanted = places(header, request.names)
    if above:
        note(f"The header is row {above + 1}, and what is above it was skipped.")
    numbers, pieces = [np.empty(0, int)], [[pa.array([], pa.string())] for _ in wanted]
    for chunk_numbers, chunk in _filled(rows, header, above + 2, separator):
        numbers.append(chunk_numbers)
        request.require_rows(sum(map(len, numbers)))
        for piece, place in zip(pieces, wanted, strict=True):
            piece.append(pa.array(list(map(itemgetter(place), chunk)), pa.string()))
    in_order = np.concatenate(numbers)
    return [
        Column(header[place].strip(), pa.chunked_array(piece), in_order, separator)
        for place, piece in zip(wanted, pieces, strict=True)
    ]


def _filled(
    rows: Iterable[list[str]], header: Sequence[str], first: int, separator: str
) -> Iterator[tuple[Integers, list[list[str]]]]:
    """Chunks of the rows that hold anything, with their numbers. All must be of one length, and fit the header."""
    named, width = max(place + 1 for place, cell in enumerate(header) if cell.strip()), 0
    # Past the last name, a comma-separated file may hold the end of a number that its comma has split.
    usable = named if separator == "," else len(header)
    for chunk in chunked(rows, max(60_000 // len(header), 1)):
        filled = ["".join(row).strip() != "" for row in chunk]
        numbers, first, chunk = first + np.flatnonzero(filled), first + len(chunk), list(compress(chunk, filled))
        width = width or (len(chunk[0]) if chunk else 0)
        if set(map(len, chunk)) != {usable} or width != usable:
            for number, row in zip(numbers, chunk, strict=True):
                if len(row) != width or len(row) < named or "".join(row[usable:]).strip():
                    raise _misfit(int(number), row, width if len(row) != width else named)
        yield numbers, chunk
    if width > len(header):
        note("The rows end in more separators than the header. If numbers hold commas, put them in quotes.")


def _misfit(number: int, row: Sequence[str], due: int) -> InputError:
    remedy = "Put any cell that holds the separator in quotes, and name every column, even one of row names"
    fields = f"{len(row):,} field{'s' * (len(row) != 1)}"
    return InputError(
        f"Row {number}, which begins {row[0][:30]!r}, has {fields} where {due} are due. "
        f"{remedy if len(row) > due else 'Complete or remove it'}."
    )
