"""Turning a column of text into labels or numbers."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...estimators import InputError
from ...estimators.algebra.arithmetic import Array, Mask
from ...estimators.base.labels import Labels
from ..notes import note
from .columns import Column

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
#: The decimal mark that goes with a separator.
_USUAL = {",": ".", ";": ","}
_FRACTION = r"[+-]?[0-9]{1,100}/0{0,9}[1-9][0-9]{0,99}"


def _number(mark: str) -> str:
    """A number with this decimal mark. One kind of gap may group its digits in threes, or as in India."""
    grouped = (
        f"[1-9][0-9]{{0,2}}([{gap}][0-9]{{3}}){{1,9}}|[1-9][0-9]?([{gap}][0-9]{{2}}){{1,9}}[{gap}][0-9]{{3}}"
        for gap in (_OTHER[mark], " ", "'")
    )
    whole = "|".join(["[0-9]{1,100}", *grouped])
    return f"[+-]?(({whole})([{mark}][0-9]{{0,100}})?|[{mark}][0-9]{{1,100}})([eE][+-]?[0-9]{{1,3}})?"


def exact_number(text: str) -> Fraction:
    """A number such as 2, 0.1 or 1/3, read exactly."""
    if not re.fullmatch(f"{_number('.')}|{_FRACTION}", text):
        raise ValueError(text)
    return Fraction(text)


def labels(column: Column) -> Labels:
    """Labels stay text, so that 01, 1 and 1.0 differ."""
    coded = pc.utf8_normalize(_trimmed(column), "NFC").combine_chunks().dictionary_encode()
    return Labels.in_order(coded.dictionary.to_numpy(zero_copy_only=False), coded.indices.fill_null(-1).to_numpy())


def floats(column: Column, decimal: str | None) -> Array:
    """Outcomes, with NaN where missing. If they share many leading digits, they are measured from the first."""
    [text] = _plain([column], decimal, fractions=False)
    values = text.cast(pa.float64()).to_numpy().copy()
    present = ~np.isnan(values)
    if (
        present.any()
        and np.isfinite(values[present]).all()
        and np.ptp(values[present]) < 1e-5 * abs(values[present][0])
    ):
        exact = text.drop_null().to_pylist()
        origin = Decimal(exact[0])
        values[present] = [float(Decimal(each) - origin) for each in exact]
    return values


def fractions(columns: Sequence[Column], decimal: str | None) -> list[Labels]:
    """Exact numbers, from columns that share a decimal mark."""
    coded = [text.combine_chunks().dictionary_encode() for text in _plain(columns, decimal, fractions=True)]
    distinct = [np.array([*map(Fraction, each.dictionary.to_pylist()), None], object) for each in coded]
    return [
        Labels.of(values[each.indices.fill_null(-1).to_numpy()]) for values, each in zip(distinct, coded, strict=True)
    ]


def _trimmed(column: Column) -> pa.ChunkedArray:
    text = pc.utf8_trim(pc.utf8_trim_whitespace(column.cells), " \u200b\ufeff")
    return pc.if_else(pc.is_in(text, pa.array(MISSING)), None, text)


def _plain(columns: Sequence[Column], decimal: str | None, *, fractions: bool) -> list[pa.ChunkedArray]:
    """Each number with a decimal point and no grouping."""
    texts = [_tidy(_trimmed(column)) for column in columns]
    extra = f"|{_FRACTION}" if fractions else ""
    written = [pc.if_else(column.numeric, None, text) for column, text in zip(columns, texts, strict=True)]
    joined = pa.chunked_array([chunk for text in written for chunk in text.chunks], pa.string()).drop_null()
    mark = decimal or _likelier_mark(joined, extra)
    plain = []
    for column, text, own in zip(columns, texts, written, strict=True):
        wrong = ~np.where(column.numeric, _fit(text, r"-?[0-9].*"), _fit(own, _number(mark) + extra))
        if (wrong := wrong & np.array(text.is_valid())).any():
            examples = f"2, 0{mark}1 or 1/3" if fractions else f"2 or 0{mark}1"
            raise InputError(f"Cannot read a number such as {examples}: {_cell(column, wrong)}. Correct or remove it.")
        if not decimal:
            _require_certain(column, own, joined, mark)
        if column.meanings:
            code, meaning = next(iter(column.meanings.items()))
            note(f"{column.name} has labelled values, such as {code} for {meaning!r}. All were read as numbers.")
        ungrouped = pc.replace_substring_regex(own, f"[{_OTHER[mark]} '+]", "")
        plain.append(pc.coalesce(pc.replace_substring(ungrouped, mark, "."), text))
    return plain


def _tidy(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Typographers' signs as plain ones, and a column of true and false as 1 and 0."""
    if pc.all(pc.is_in(pc.ascii_lower(text.drop_null()), pa.array(["true", "false"]))).as_py():
        return pc.equal(pc.ascii_lower(text), "true").cast(pa.int8()).cast(pa.string())
    if not pc.all(pc.string_is_ascii(text)).as_py():
        for fancy, plain in (("\u2212", "-"), ("[\u00a0\u202f\u2009]", " "), ("\u2019", "'")):
            text = pc.replace_substring_regex(text, fancy, plain)
    return text


def _likelier_mark(text: pa.ChunkedArray, extra: str) -> str:
    if not pc.any(pc.match_substring(text, ",")).as_py() and not _fit(text, r".*\..*\..*").any():
        return "."
    return max(".,", key=lambda mark: int(_fit(text, _number(mark) + extra).sum()))


def _require_certain(column: Column, text: pa.ChunkedArray, others: pa.ChunkedArray, mark: str) -> None:
    """A number such as 1.234 or 1,234 has two readings. Other cells, or else the separator, must settle it."""
    for sign in ".,":
        doubtful = _fit(text, f"[+-]?[1-9][0-9]{{0,2}}[{sign}][0-9]{{3}}")
        if not doubtful.any() or (sign == mark == "." and column.separator == ","):
            continue
        shown = (_fit(others, _number(mark)) & ~_fit(others, _number(_OTHER[mark]))).any()
        if shown and (sign == mark or _fit(others, f".*[{sign}].*[.,].*").any()):
            continue
        likely = shown and _USUAL.get(column.separator) == mark
        if likely or (sign == mark == "." and column.separator not in (";", "") and _fit(others, r".*\..*").all()):
            reading = "a decimal mark" if sign == mark else "a thousands mark"
            note(f"{_cell(column, doubtful)}; its {_NAMES[sign]} was read as {reading}. --decimal overrides that.")
            continue
        raise InputError(
            f"The {_NAMES[sign]} may be a decimal mark or may mark thousands: {_cell(column, doubtful)}. "
            "Give the decimal mark with --decimal . or --decimal ,"
        )


def _fit(text: pa.ChunkedArray, pattern: str) -> Mask:
    return np.array(pc.match_substring_regex(text, f"^(?:{pattern})$").fill_null(False), bool)


def _cell(column: Column, chosen: Mask) -> str:
    place = int(np.argmax(chosen))
    return f"in row {column.rows[place]}, {column.name} is {column.cells[place].as_py().strip()[:40]!r}"
