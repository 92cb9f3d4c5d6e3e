"""Observed data and science tables, from a file of any format."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...enumeration import ScienceTable
from ...estimators import Design, InputError, LimitError
from ...estimators.base.labels import Labels
from ..notes import note, noting
from ..records import Records, Wording, described, for_estimand, who_is_treated
from . import cells
from .columns import Column, Request, from_rows
from .formats import opened, read_columns

#: The most rows of observed data, and of a science table, whose arithmetic is exact.
MAX_ROWS, MAX_EXACT_ROWS = 20_000_000, 100_000
#: The most digits in the common denominator of a science table.
MAX_DENOMINATOR_DIGITS = 1000
_MAX_JSON_BYTES = 10**8
_SCIENCE = ("block", "treated", "y0", "y1")


def read_records(source: Path, roles: Mapping[str, str | None], treated: str | None, **flags: str | None) -> Records:
    """``roles`` names the columns of the outcome, the treatment and the block, and of any group and weight."""
    with noting() as notes, opened(source) as path:
        columns = _by_role(path, roles, MAX_ROWS, treated, flags)
        if len({columns[role].name for role in ("outcome", "treatment", "block")}) < 3:
            raise InputError("--outcome, --treatment and --block must name three different columns.")
        y, arms = cells.floats(columns["outcome"], flags["decimal"]), _arms(columns["treatment"], treated)
        blocks, about = _blocks(columns["block"]), _about(columns, flags["decimal"])
    names = {role: (column.name,) for role, column in columns.items()}
    return Records(y, arms, blocks, about, _wording(columns["block"]), tuple(notes), names)


def read_science_table(
    source: Path, roles: Mapping[str, str | None], treated: str | None, estimand: str, **flags: str | None
) -> tuple[ScienceTable, tuple[str, ...]]:
    """The table and its notes. ``roles`` names the columns of any group and weight; JSON carries its own."""
    with noting() as notes, opened(source) as path:
        columns = _from_json(path) or _by_role(
            path, {name: name for name in _SCIENCE} | {**roles}, MAX_EXACT_ROWS, treated, flags
        )
        return _science_table(columns, treated, estimand, flags), tuple(notes)


def _science_table(
    columns: Mapping[str, Column], treated: str | None, estimand: str, flags: Mapping[str, str | None]
) -> ScienceTable:
    wording, about = _wording(columns["block"]), _about(columns, flags["decimal"])
    block, arms = _blocks(columns["block"]), _arms(columns["treated"], treated)
    y0, y1 = cells.fractions([columns["y0"], columns["y1"]], flags["decimal"])
    for name, labels in {"block": block, "treated": arms, "y0": y0, "y1": y1, **about}.items():
        if labels.missing.any():
            raise InputError(
                f"A science table must be complete, and {name} is missing in {wording.rows(labels.missing)}. Supply it."
            )
    denominator, largest = 1, 10**MAX_DENOMINATOR_DIGITS
    for value in (*y0.levels, *y1.levels):
        if (denominator := math.lcm(denominator, value.denominator)) > largest:
            raise LimitError(f"The outcomes need a denominator of over {MAX_DENOMINATOR_DIGITS:,} digits. Round them.")
        if abs(value) > 10**100:
            raise LimitError("An outcome is beyond 1e100. Rescale them.")
    (_, z), order = who_is_treated(arms, treated, wording), np.argsort(block.codes, kind="stable")
    design = Design(
        np.bincount(block.codes), np.bincount(block.codes[z], minlength=len(block.levels)), labels=block.levels
    )
    return ScienceTable(
        for_estimand(described(design, block, about), estimand), *(y.levels[y.codes[order]] for y in (y0, y1))
    )


def _by_role(
    path: Path, roles: Mapping[str, str | None], max_rows: int, treated: str | None, flags: Mapping[str, str | None]
) -> dict[str, Column]:
    if flags["decimal"] not in (None, ".", ","):
        raise InputError("--decimal takes a point or a comma: --decimal . or --decimal ,")
    try:
        b" ".decode(flags["encoding"] or "utf-8", "replace")
    except (LookupError, ValueError):
        raise InputError(f"There is no text encoding called {flags['encoding']!r}. Try utf-8 or cp1252.") from None
    named = {role: name for role, name in roles.items() if name is not None}
    if not all(name.strip() for name in named.values()):
        raise InputError("The name of a column is empty. Give each as it is in the header.")
    request = Request([*named.values()], max_rows, label=treated, **flags)
    return dict(zip(named, read_columns(path, request), strict=True))


def _wording(column: Column) -> Wording:
    return Wording(column.rows.__getitem__, "--treated ", "--drop-incomplete", f"an empty cell or {column.seeming}")


def _about(columns: Mapping[str, Column], decimal: str | None) -> dict[str, Labels]:
    about = {"group": cells.labels(columns["group"])} if "group" in columns else {}
    return about | ({"weight": cells.fractions([columns["weight"]], decimal)[0]} if "weight" in columns else {})


def _blocks(column: Column) -> Labels:
    found = cells.labels(column)
    folded = pc.utf8_lower(pa.array(found.levels, pa.string()))
    if len(folded.unique()) < len(folded):
        note(f"Some labels in {column.name} differ in letter case alone, and were taken for different blocks.")
    return found


def _arms(column: Column, treated: str | None) -> Labels:
    """By any value labels of a Stata or SPSS file: a code of 1 may well stand for the controls."""
    codes = cells.labels(column)
    if not column.meanings or treated in codes.levels:
        return codes
    return replace(codes, levels=np.array([column.meanings.get(code, code) for code in codes.levels], object))


def _from_json(path: Path) -> dict[str, Column] | None:
    """The columns of the first science table in the JSON that a command printed; None if the file is not JSON."""
    with path.open("rb") as file:
        if not file.read(100).translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip().startswith(b"{"):
            return None
    if path.stat().st_size > _MAX_JSON_BYTES:
        raise LimitError(f"The JSON is over {_MAX_JSON_BYTES // 10**6} MB. Save its table as CSV.")
    try:
        found, *others = _tables(json.loads(path.read_bytes()))
        rows = found["table"]
        if "estimand" in found:
            weights = dict(zip(dict.fromkeys(row["block"] for row in rows), found["estimand"], strict=True))
            rows = [row | {"weight": weights[row["block"]]} for row in rows]
        names = [*_SCIENCE, *(name for name in ("group", "weight") if name in rows[0])]
        columns = from_rows(
            names, [[str(row[name]) for name in names] for row in rows], Request(names, MAX_EXACT_ROWS), 0, ","
        )
    except (ValueError, TypeError, LookupError, RecursionError):
        raise InputError(
            "The file is not JSON with a science table in it. Give a refutation's --json, or CSV."
        ) from None
    if any(other != found for other in others):
        note("The file holds several science tables, and the first was read.")
    return dict(zip(names, columns, strict=True))


def _tables(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "table" in value:
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _tables(part)
