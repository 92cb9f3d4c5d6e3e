"""Delimited text, in any common encoding and with any common separator. The header shows which."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from ...estimators import InputError, LimitError
from ..notes import note
from .columns import HEADER_WITHIN, Column, Request, from_rows, likeness, matches

#: The most characters in a line.
MAX_LINE = 1_000_000
_SEPARATORS = ",;\t| "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: Tried in turn on what is not UTF-8. Digits and separators are the same in all, so just names and labels differ.
_LEGACY = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030", "cp949", "big5", "latin-1")


def read_text(path: Path, request: Request) -> list[Column]:
    csv.field_size_limit(MAX_LINE)
    encoding = request.encoding or marked_encoding(path) or _unmarked_encoding(path, request)
    try:
        count = _survey(path, encoding, request)
        head = _head(path, encoding)
    except UnicodeError:
        raise InputError(f"The file is not valid {encoding}. Name its encoding with --encoding.") from None
    above, separator, header = _header(head, request)
    if count - above - 1 > request.max_rows:
        request.require_rows(_filled_lines(path, encoding, above))
    padded = re.compile(rf'" +(?=[{separator}\r\n]|$)')  # spaces after a closing quote
    with path.open(encoding=encoding, newline="") as file:
        lines: Iterable[str] = islice(file, above, None)
        if separator == " ":  # or a row that lacks a cell would end in an empty one, and seem complete
            lines = map(str.rstrip, lines)
        elif any(map(padded.search, head)):
            lines = map(partial(padded.sub, '"'), lines)
        return from_rows(header, islice(_rows(lines, separator, above), 1, None), request, above, separator)


def marked_encoding(path: Path) -> str | None:
    """The encoding that a byte-order mark names, or the zeros of UTF-16."""
    with path.open("rb") as file:
        start = file.read(400)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    return None if max(even, odd) * 4 <= len(start) or min(even, odd) * 4 > max(even, odd) else _UTF_16[even > odd]


_UTF_16 = ("utf-16-le", "utf-16-be")


def _unmarked_encoding(path: Path, request: Request) -> str:
    if _decodes(path, "utf-8"):
        return "utf-8"

    def fit(encoding: str) -> tuple[int, bool]:
        with suppress(UnicodeError):
            head = _head(path, encoding)
            return matches(_header(head, request)[2], request.names), (request.label or "") in "".join(head)
        return -1, False

    encoding = next(each for each in sorted(_LEGACY, key=fit, reverse=True) if _decodes(path, each))
    note(f"The file is not UTF-8, and was read as {encoding}. If its labels look wrong, give --encoding.")
    return encoding


def _decodes(path: Path, encoding: str) -> bool:
    with suppress(UnicodeError), path.open(encoding=encoding, newline="") as file:
        return all(_pieces(file))
    return False


def _pieces(file: IO[str]) -> Iterator[str]:
    return iter(partial(file.read, MAX_LINE), "")


def _survey(path: Path, encoding: str, request: Request) -> int:
    """The number of lines. What is not text, or is far past a limit, is refused before any parsing."""
    lines = unfinished = 0
    with path.open(encoding=encoding) as file:
        for piece in _pieces(file):
            if "\0" in piece:
                raise InputError(
                    "The file is not text, or its encoding is unusual. Save it as CSV, or give --encoding."
                )
            first, newline, _ = piece.partition("\n")
            if unfinished + len(first) > MAX_LINE:
                raise LimitError(
                    f"The file has a line of over {MAX_LINE:,} characters. Keep the columns that you need."
                )
            unfinished = len(piece) - piece.rfind("\n") - 1 if newline else unfinished + len(piece)
            lines += piece.count("\n")
            request.require_rows(lines, allowance=request.max_rows // 10 + HEADER_WITHIN)
    return lines + bool(unfinished)


def _filled_lines(path: Path, encoding: str, above: int) -> int:
    with path.open(encoding=encoding) as file:
        return sum(1 for line in islice(file, above + 1, None) if line.strip(_SEPARATORS + '"\n'))


def _head(path: Path, encoding: str) -> list[str]:
    with path.open(encoding=encoding, newline="") as file:
        return list(islice(iter(partial(file.readline, MAX_LINE), ""), HEADER_WITHIN))


def _header(head: list[str], request: Request) -> tuple[int, str, list[str]]:
    """The lines above the header, the separator and the header: the row most like one, and the first of those."""
    found = []
    for separator in _SEPARATORS:
        for above in range(len(head)):
            with suppress(csv.Error):
                lines = [line.rstrip() for line in head[above:]] if separator == " " else head[above:]
                row, *below = islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), 2)
                if separator == " " and below and len(below[0]) < len(row):
                    continue  # any title splits into words
                named, filled = likeness(row, request.names)
                if named == len(request.names) and separator != " ":
                    return above, separator, row
                found.append(((named, separator != " " and filled), (above, separator, row)))
    if not "".join(head).strip() or not found:
        raise InputError("The file has no data at its top. It needs a header, and then one row for each unit.")
    return max(found, key=lambda each: each[0])[1]


def _rows(lines: Iterable[str], separator: str, above: int) -> Iterator[list[str]]:
    reader, count = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 0
    spanning = 0
    try:
        for count, row in enumerate(reader, start=1):
            if not spanning and reader.line_num != count:
                spanning = count
            yield row
    except csv.Error as error:
        raise InputError(
            f"Row {above + count + 1} has a quote that is stray or not closed ({error}). Mend it."
        ) from None
    if spanning:
        note(
            f"Quoted cells, first in row {above + spanning}, take in {reader.line_num - count:,} more line(s). "
            "If those are rows of data, remove the stray quotes."
        )
