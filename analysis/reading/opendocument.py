"""The cells of an ods workbook. They stay in the runs that the file has, as one run may span a million rows."""

import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar
from xml.etree.ElementTree import Element, iterparse

from .columns import Request, Uncalculated

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_LAST_COLUMN = 2**14
Content = TypeVar("Content")


class Run(NamedTuple, Generic[Content]):
    """Rows, or cells in a row, that are alike and not empty. Both are counted from 0."""

    start: int
    stop: int
    content: Content


Row = Run[list[Run[object]]]


def sheets(path: Path) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    runs: list[Row] = []
    stop = 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_TEXT}s":
                element.text = " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
            elif element.tag == f"{_TABLE}table-row":
                start, stop = stop, stop + int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if cells := [*_cells(element)]:
                    runs.append(Run(start, stop, cells))
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")], runs, stop = runs, [], 0
                element.clear()
    return found


def rows(runs: list[Row], request: Request, width: int | None) -> Iterator[tuple[int, Sequence[object]]]:
    """The number and the cells of each row that has any within the width."""
    if width:
        runs = [run for run in runs if run.content[0].start < width]
        request.require_rows(sum(run.stop - run.start for run in runs), roughly=True)
    for run in runs:
        row: list[object] = [None] * min(run.content[-1].stop, width or _LAST_COLUMN)
        for start, stop, value in run.content:
            row[start:stop] = [value] * len(row[start:stop])
        yield from ((place + 1, row) for place in range(run.start, run.stop))


def _cells(row: Element) -> Iterator[Run[object]]:
    stop = 0
    for cell in row:
        start, stop = stop, stop + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (value := _value(cell)) != "":
            yield Run(start, stop, value)


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    if cell.get(f"{_TABLE}formula"):
        if not kind and not len(cell):
            return Uncalculated()
        if shown.startswith(("#", "Err:")) and shown.strip("#"):  # an error may be stored as the number 0
            return shown
    if kind in ("float", "percentage", "currency"):
        number = cell.attrib[f"{_OFFICE}value"]
        return int(number) if number.isdigit() else float(number)
    return cell.get(f"{_OFFICE}{kind}-value") or shown
