"""Workbooks: xlsx, xls and ods. Just the cells that are there are visited, so a stray one far away costs nothing."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import repeat, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...estimators import InputError
from ...estimators.algebra.collector import uncollected
from ..notes import note
from . import opendocument
from .columns import (
    HEADER_WITHIN,
    MAX_WORKBOOK_BYTES,
    Column,
    Request,
    Uncalculated,
    choose_table,
    likeness,
    places,
    require_bytes,
    written,
)

#: A sheet gives the number and the cells of each row that it has, up to any width that is asked for.
Rows = Iterator[tuple[int, Sequence[object]]]
Sheet = Callable[[int | None], Rows]
_LAST_ROW = 2**20


@uncollected()
def _columns(sheets: Mapping[str, Sheet], request: Request) -> list[Column]:
    wanted_sheets = [title for title in sheets if request.choices.sheet in (None, title)]
    tops = {title: _header(sheets[title], request) if title in wanted_sheets else (0, []) for title in sheets}
    title = choose_table({title: header for title, (_, header) in tops.items()}, request, "sheet")
    top, header = tops[title]
    wanted = places(header, request.names, top - 1)
    # The table ends at the first column with no heading that is past those wanted.
    width = [*map(str.strip, header), ""].index("", max(wanted))
    numbers, rows = [], []
    for number, row in sheets[title](width):
        if number > top and any(written(cell).strip() for cell in row):
            numbers.append(number)
            request.require_rows(len(numbers))
            rows.append([row[place] if place < len(row) else None for place in wanted])
    return [
        _column(header[place].strip(), place, [row[at] for row in rows], numbers) for at, place in enumerate(wanted)
    ]


def _header(sheet: Sheet, request: Request) -> tuple[int, list[str]]:
    top = ((number, [*map(written, row)]) for number, row in takewhile(lambda x: x[0] <= HEADER_WITHIN, sheet(None)))
    return max(top, key=lambda each: likeness(each[1], request.names), default=(1, []))


def _column(name: str, place: int, cells: list[object], numbers: list[int]) -> Column:
    doubted = {at: cell.stored for at, cell in enumerate(cells) if isinstance(cell, Uncalculated)}
    if unset := [at for at, stored in doubted.items() if not stored]:
        from openpyxl.utils import get_column_letter

        raise InputError(
            f"Cell {get_column_letter(place + 1)}{numbers[unset[0]]}, in {name}, has a formula that was never "
            "calculated. Open the workbook in a spreadsheet program, recalculate it all, and save it."
        )
    if doubted:
        note(f"The workbook was saved without recalculating. In {name}, the stored results of formulas were read.")
        cells = [doubted.get(at, cell) for at, cell in enumerate(cells)]
    text = pa.chunked_array([[*map(written, cells)]], pa.string())
    numeric = np.array([type(cell) in (int, float) for cell in cells], bool)
    seeming = "an empty cell, a word such as NA, an error, or part of a merged cell"
    return Column(name, text, np.array(numbers, int), "", numeric, seeming)


def xlsx(path: Path, request: Request) -> list[Column]:
    from openpyxl import load_workbook

    with ExitStack() as stack:

        def load(data_only: bool) -> Any:
            file = stack.enter_context(path.open("rb"))
            return stack.enter_context(closing(load_workbook(file, read_only=True, data_only=data_only)))

        with zipfile.ZipFile(path) as archive:
            formulas = _holds(archive, "worksheets/", rb"<(\w+:)?f[ >/]")
            stale = _holds(archive, "workbook.xml", rb"""(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))""")
        book, source = load(True), load(False) if formulas else None
        sheets = {
            sheet.title: partial(_xlsx_rows, sheet, source and source[sheet.title], stale) for sheet in book.worksheets
        }
        return _columns(sheets, request)


def _holds(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    for name in (name for name in archive.namelist() if part in name):
        with archive.open(name) as file:
            last = b""
            for piece in iter(partial(file.read, 2**20), b""):
                if re.search(pattern, last := last[-100:] + piece):
                    return True
    return False


def _xlsx_rows(sheet: Any, source: Any, stale: bool, width: int | None) -> Rows:
    """``source`` is the same sheet with its formulas. In a ``stale`` workbook, their stored results may be fillers."""

    def cells(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs record too few rows
        return sheet.iter_rows(max_col=width)

    last = None
    for number, (row, formulas) in enumerate(
        zip(cells(sheet), cells(source) if source else repeat(()), strict=False), 1
    ):
        if number > _LAST_ROW:
            raise ValueError(f"a row past {_LAST_ROW:,}")
        if row is last:  # one empty row stands for all of those in a gap
            continue
        last, values = row, [cell.value for cell in row]
        for place in (place for place, cell in enumerate(formulas) if cell.data_type == "f"):
            if stale or (values[place] is None and row[place].data_type == "n"):
                values[place] = Uncalculated(values[place])
        yield number, values


def xls(path: Path, request: Request) -> list[Column]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any, width: int | None) -> Rows:
        return ((place + 1, [*map(value, sheet.row(place)[:width])]) for place in range(sheet.nrows))

    require_bytes(path.stat().st_size, MAX_WORKBOOK_BYTES)
    options = {"logfile": io.StringIO(), "ragged_rows": True, "encoding_override": request.choices.encoding}
    with xlrd.open_workbook(file_contents=path.read_bytes(), **options) as book:
        return _columns({sheet.name: partial(rows, sheet) for sheet in book.sheets()}, request)


def ods(path: Path, request: Request) -> list[Column]:
    sheets = opendocument.sheets(path)
    return _columns({title: partial(opendocument.rows, runs, request) for title, runs in sheets.items()}, request)
