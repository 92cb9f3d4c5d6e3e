"""Telling a file's format from its first bytes, and reading those that are not text."""

import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...estimators import BlockproofError, InputError, LimitError
from ...estimators.base.design import some_of
from ...estimators.base.errors import no_such
from .columns import HEADER_WITHIN, Column, Request, from_rows, likeness, matches, places
from .text import read_text

#: The most bytes in a file, and in a workbook once it is unpacked.
MAX_BYTES, MAX_WORKBOOK_BYTES = 4 * 10**9, 10**9
#: In the rows of a sheet this marks a number. XML cannot hold it, so no text begins with it.
_NUMBER = "\x01"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it, or pipe it in and give - as the file",
    **dict.fromkeys((b'[{"', b"[\n", b"[\r\n", b'{"', b"{\n", b"{\r\n"), "JSON, and not a table. Save it as CSV"),
    b"%PDF": "a PDF. Save its table as CSV",
}


@contextmanager
def opened(source: Path) -> Iterator[Path]:
    """A regular file within the limit. Standard input, given as ``-``, and pipes are copied to one."""
    try:
        if str(source) != "-" and source.is_file():
            _require_size(source.stat().st_size)
            yield source
            return
        if str(source) == "-" and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("Nothing is piped in. Pipe a file in, or give its name in place of -.")
        if str(source) != "-" and source.is_char_device():
            raise InputError(f"{source} is a device. Give a file, or - for standard input.")
        stream = nullcontext(sys.stdin.buffer) if str(source) == "-" else source.open("rb")
        with stream as piped, TemporaryDirectory() as folder:
            with (Path(folder) / "input").open("wb") as copy:
                for piece in iter(partial(piped.read, 2**20), b""):
                    _require_size(copy.tell() + len(piece))
                    copy.write(piece)
            yield Path(copy.name)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None


def _require_size(size: int) -> None:
    if size > MAX_BYTES:
        raise LimitError(f"The file is over {MAX_BYTES // 10**9} GB, the limit. Keep the columns that you need.")


def read_columns(path: Path, request: Request) -> list[Column]:
    """The wanted columns, with at least one row."""
    with path.open("rb") as file:
        start = file.read(16)
    for magic, what in _UNREAD.items():
        if start.startswith(magic):
            raise InputError(f"The file is {what}.")
    kind, read = next((found for magic, found in _FORMATS.items() if start.startswith(magic)), ("text", read_text))
    if request.sheet is not None and read is not _workbook:
        raise InputError("--sheet is for an xlsx workbook, and the file is not one. Leave it out.")
    try:
        with warnings.catch_warnings(action="ignore"):
            columns = read(path, request)
    except (BlockproofError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"Cannot read the file as {kind} ({str(error)[:100]}). Save it again, or as CSV.") from None
    if not len(columns[0].rows):
        raise InputError("The file has no data. It needs a header, and then one row for each unit.")
    return columns


def _workbook(path: Path, request: Request) -> list[Column]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise LimitError(f"The workbook unpacks to over {MAX_WORKBOOK_BYTES // 10**9} GB. Save the sheet as CSV.")
    with path.open("rb") as file, closing(load_workbook(file, read_only=True, data_only=True)) as book:
        sheets = {sheet.title: partial(_sheet_rows, sheet) for sheet in book.worksheets}
        if request.sheet is not None and request.sheet not in sheets:
            raise no_such("sheet", request.sheet, sheets)
        headers = {
            title: max(
                enumerate([cell.lstrip(_NUMBER) for cell in row] for row in islice(rows(), HEADER_WITHIN)),
                key=lambda row: likeness(row[1], request.names),
                default=(0, []),
            )
            for title, rows in sheets.items()
            if request.sheet in (None, title)
        }
        fitting = [title for title, (_, row) in headers.items() if matches(row, request.names) == len(request.names)]
        if len(fitting) > 1:
            shown = some_of([*map(repr, fitting[:5])], len(fitting))
            raise InputError(f"The sheets {shown} each have these columns. Choose one with --sheet.")
        title = max(headers, key=lambda title: likeness(headers[title][1], request.names))
        above, header = headers[title]
        rows = ((row + [""] * len(header))[: len(header)] for row in islice(sheets[title](), above + 1, None))
        return [*map(_unmarked, from_rows(header, rows, request, above))]


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record too few rows
    return ([*map(_written, row)] for row in sheet.iter_rows(values_only=True))


def _written(cell: object) -> str:
    if type(cell) in (int, float):
        return _NUMBER + repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _unmarked(column: Column) -> Column:
    numeric = np.array(pc.starts_with(column.cells, _NUMBER), bool)
    seeming = "a word such as NA, part of a merged cell, or a formula that was never calculated"
    return replace(column, cells=pc.utf8_ltrim(column.cells, _NUMBER), numeric=numeric, seeming=seeming)


def _parquet(path: Path, request: Request) -> list[Column]:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        request.require_rows(file.metadata.num_rows)
        names = _chosen(file.schema_arrow.names, request)
        table = file.read(list(dict.fromkeys(names)))
    return [_typed(name, table[name]) for name in names]


def _statistical(reader: str, path: Path, request: Request) -> list[Column]:
    import pyreadstat

    read = partial(getattr(pyreadstat, reader), str(path), encoding=request.encoding, output_format="dict")
    _, about = read(metadataonly=True)
    request.require_rows(about.number_rows or 0)
    names = _chosen(about.column_names, request)
    values, about = read(usecols=names, row_limit=request.max_rows + 1)
    request.require_rows(len(values[names[0]]))
    labels = about.variable_value_labels
    meanings = {name: {str(code).removesuffix(".0"): text for code, text in labels[name].items()} for name in labels}
    return [_typed(n, pa.chunked_array([pa.array(values[n], from_pandas=True)]), meanings.get(n)) for n in names]


def _chosen(header: Sequence[str], request: Request) -> list[str]:
    return [header[place] for place in places(header, request.names)]


def _typed(name: str, values: pa.ChunkedArray, meanings: dict[str, str] | None = None) -> Column:
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    cells = values.cast(kind).cast(pa.string()).fill_null("")
    if pa.types.is_duration(kind):  # a count of its unit would pass for a number
        cells = pc.replace_substring_regex(cells, "([0-9])$", rf"\1 {kind.unit}")
    return Column(name, cells, np.arange(1, len(cells) + 1), numeric=numeric, meanings=meanings)


_STATA = "Stata", partial(_statistical, "read_dta")
_FORMATS: dict[bytes, tuple[str, Callable[[Path, Request], list[Column]]]] = {
    b"PK\x03\x04": ("an xlsx workbook", _workbook),
    b"PAR1\x15": ("Parquet", _parquet),
    b"$FL": ("SPSS", partial(_statistical, "read_sav")),
    b"<stata_dta>": _STATA,
    # Before Stata 13: the release, the byte order, and 1.
    **{bytes([release, order, 1]): _STATA for release in range(104, 116) for order in (1, 2)},
}
