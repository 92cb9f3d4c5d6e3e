"""Observed data and science tables: the columns of a file or a frame, each read as its role requires."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from more_itertools import map_reduce

from ...enumeration import ScienceTable
from ...estimators import InputError, LimitError
from ...estimators.algebra.arithmetic import Array
from ...estimators.base.given_numbers import MAX_COVARIATES
from ...estimators.base.labels import Labels
from ..notes import note, noting, option
from ..records import Records, Wording, for_estimand
from . import cells, doubts, labelling, layout
from .columns import Choices, Column, NoColumn, Request, matches
from .containers import opened
from .formats import read_columns
from .frames import frame_columns
from .refutations import from_json

#: The most rows of observed data, and of a science table, whose arithmetic is exact.
MAX_ROWS, MAX_EXACT_ROWS = 20_000_000, 100_000
#: The most digits in the common denominator of a science table.
MAX_DENOMINATOR_DIGITS = 1000
#: How to read each role beside the outcome, the treatment and the block. What is read goes in ``Records.about``.
_ABOUT: Mapping[str, Callable[[Column, Choices], Labels]] = {
    "group": labelling.labels,
    "weight": lambda column, choices: cells.fractions([column], choices)[0],
}

Roles = Mapping[str, Sequence[Any]]
Table = dict[str, list[Column]]


def read_records(source: Any, roles: Roles, choices: Choices) -> Records:
    """From a path, a frame or nothing. ``roles`` has the names, or the vectors, of each role's columns.

    The roles are ``outcome``, ``treatment``, ``block``, ``block_covariate`` and those of ``_ABOUT``. For one row to a
    pair, ``wide`` has the treated and the control outcome in place of the first two, and the block is optional.
    """
    with noting() as notes:
        roles = _checked(roles)
        try:
            table = _without_headings(_table(source, roles, choices), ["outcome"])
        except NoColumn as error:
            raise InputError(f"{error}{_if_wide(error.header, roles)}") from None
        outcome = cells.floats(table["outcome"], choices)
        records = _records(outcome, table, choices)
        named = _names(table, roles)
        if outcomes := {*named.get("block_covariate", ())} & {*named.get("outcome", ())}:
            raise InputError(
                f"{outcomes.pop()!r} is an outcome, and a covariate must be fixed before the assignment. Give another."
            )
        del table
        pa.default_memory_pool().release_unused()  # or the text of a large file is held through the analysis
        return replace(records, notes=tuple(notes), columns=named)


def _names(table: Table, roles: Roles) -> dict[str, tuple[str, ...]]:
    """As the source spells them. A bare vector has none."""
    named = (role for role in roles if all(isinstance(given, str) for given in roles[role]))
    return {role: tuple(column.name for column in table[role]) for role in named}


def _checked(roles: Roles) -> Roles:
    """Those that are given. In a wide table, the outcome has two columns and the treatment none."""
    order = ("outcome", "treatment", "block", "wide", *_ABOUT, "block_covariate")
    given = {role: roles[role] for role in order if len(roles.get(role, ()))}
    if (count := len(given.get("block_covariate", ()))) > MAX_COVARIATES:
        raise LimitError(f"There are {count:,} covariates. Give at most {MAX_COVARIATES}.")
    if "wide" not in given:
        if absent := [option(role) for role in ("outcome", "treatment", "block") if role not in given]:
            raise InputError(f"Give {' and '.join(absent)}. For one row to a pair, give {_wide()}.")
        return given
    if len(wide := given.pop("wide")) != 2:
        raise InputError(f"Give two columns, the treated outcome and the control's: {_wide()}.")
    for role in ("outcome", "treatment"):
        if given.pop(role, None):
            note(f"{option(role)} was not used, as {option('wide')} gives the outcomes of both arms.")
    return {"outcome": wide} | given


def _wide(treated: str = "TREATED_COLUMN", control: str = "CONTROL_COLUMN") -> str:
    return option("wide", (treated, control))


def _if_wide(header: Sequence[str], roles: Roles) -> str:
    """A hint, for a header that has a column for each arm, or has neither the outcome nor the treatment."""
    if "treatment" not in roles:
        return ""
    names = [name for name in (*roles["outcome"], *roles["treatment"]) if isinstance(name, str)]
    controls = [name for name in header if re.search("(?i)control|ctrl|placebo|untreated", name)]
    treated = [name for name in header if re.search("(?i)treat|trt|drug|intervention", name) and name not in controls]
    if treated and controls:
        return f" If each row is a pair, give {_wide(treated[0].strip(), controls[0].strip())}."
    return "" if matches(header, names) else f" If each row is a pair, give {_wide()}."


def _table(source: Any, roles: Roles, choices: Choices) -> Table:
    wanted = [(role, given) for role, each in roles.items() for given in each]
    if not isinstance(source, str | os.PathLike):
        for name in ("encoding", "sheet"):
            if getattr(choices, name) is not None:
                raise InputError(f"{option(name)} is for a file, and the data are not one. Leave it out.")
        return _by_role(roles, frame_columns(source, wanted))
    with opened(Path(source), _request(roles, MAX_ROWS, choices)) as (path, request):
        table = _by_role(roles, read_columns(path, request))
    names = [column.name for role in ("outcome", "treatment", "block") for column in table.get(role, ())]
    if len({*names}) < len(names):
        raise InputError(
            f"The outcome, treatment and block must be different columns. If each row is a pair, give {_wide()}."
        )
    return table


def _request(roles: Roles, max_rows: int, choices: Choices) -> Request:
    names = [name for each in roles.values() for name in each]
    if not all(isinstance(name, str) for name in names):
        raise InputError("The data are a file, so give each column by its name.")
    if not all(name.strip() for name in names):
        raise InputError("The name of a column is empty. Give each as it is in the header.")
    return Request(names, max_rows, choices)


def _by_role(roles: Roles, columns: Sequence[Column]) -> Table:
    in_order = [role for role, each in roles.items() for _ in each]
    return dict(map_reduce(zip(in_order, columns, strict=True), lambda pair: pair[0], lambda pair: pair[1]))


def _without_headings(table: Table, numbers: Sequence[str]) -> Table:
    labels = [column for role in table if role not in numbers for column in table[role]]
    count = layout.headings([column for role in numbers for column in table[role]], labels)
    return {role: [column.below(count) for column in each] for role, each in table.items()} if count else table


def _records(outcome: Array, table: Table, choices: Choices) -> Records:
    """With the other roles read. A table with no treatment is wide: its treated units come first, then its controls."""
    first, columns = next(iter(table.values()))[0], table.get("block", [])
    rows, count, wide = first.rows, len(first.rows), "treatment" not in table

    def for_units(labels: Labels) -> Labels:
        return replace(labels, codes=np.tile(labels.codes, 2)) if wide else labels

    parts = [labelling.labels(column, choices) for column in columns]
    for column, part in zip(columns, parts, strict=True):
        doubts.of_blocks(column, part, choices)
    block = labelling.nested(parts) if parts else Labels(np.array(first.rows), np.arange(count))
    singles = len(block.levels) == np.count_nonzero(~block.missing)
    if wide:
        arms = Labels(np.array(["treated", "control"], object), np.repeat([0, 1], count))
        if not singles:
            note(
                f"Rows with the same block were analysed as one block. If each is a pair, leave out {option('block')}."
            )
    else:
        arms = labelling.arms(table["treatment"][0], choices)
        if singles and len(arms.levels) > 2 and "outcome" in table:
            raise InputError(f"Each block has one row, and the treatment many values. For pairs, give {_wide()}.")
    about = {role: for_units(read(table[role][0], choices)) for role, read in _ABOUT.items() if role in table}
    wording = Wording(lambda place: rows[place % count], first.seeming)
    covariates = {
        _called(number, column): for_units(cells.fractions([column], choices)[0])
        for number, column in enumerate(table.get("block_covariate", ()), start=1)
    }
    records = Records(outcome, arms, for_units(block), about, wording, covariates=covariates)
    for source, part in zip_longest(columns, parts or [block]):
        layout.require_no_totals(records, for_units(part), source, choices)
    if "weight" in about:
        doubts.of_weights(records, cells.approximate(about["weight"]), table["weight"][0].name, choices.treated)
    return records


def _called(number: int, covariate: Column) -> str:
    """By its name, or if it came as a bare vector, by its place."""
    return f"block covariate {number if covariate.name == 'the block_covariate' else repr(covariate.name[:40])}"


def read_science_table(
    source: Path, roles: Roles, choices: Choices, estimand: str = "units", *, drop_incomplete: bool = False
) -> tuple[ScienceTable, tuple[str, ...]]:
    """The table and its notes. ``roles`` names the columns of any group and weight; JSON carries its own."""
    roles = {name: [name] for name in ("block", "treated", "y0", "y1")} | {role: [*x] for role, x in roles.items() if x}
    with noting() as notes:
        with opened(source, _request(roles, MAX_EXACT_ROWS, choices)) as (path, request):
            table = from_json(path, request) or _by_role(roles, read_columns(path, request))
        table["treatment"] = table.pop("treated")
        table = _without_headings(table, ["y0", "y1"])
        outcomes = cells.fractions([*table["y0"], *table["y1"]], choices)
        _require_workable([*outcomes[0].levels, *outcomes[1].levels])
        records = _records(cells.approximate(outcomes[0]) + cells.approximate(outcomes[1]), table, choices)
        for name, each in zip(("y0", "y1"), outcomes, strict=True):
            if each.missing.any() and not drop_incomplete:
                raise InputError(
                    f"A science table must be complete, and {name} is missing in {records.wording.rows(each.missing)}. "
                    f"Supply it, or leave such rows out with {option('drop_incomplete', True)}."
                )
        kept = records.kept(choices.treated, drop_incomplete=drop_incomplete)
        if kept.dropped.reasons:
            note(f"Rows were dropped, as {', and '.join(kept.dropped.reasons)}. The estimand has changed.")
        order = np.argsort(kept.block, kind="stable")
        y0, y1 = (y.levels[y.codes[kept.rows][order]] for y in outcomes)
        return ScienceTable(for_estimand(kept.design, estimand), y0, y1), tuple(notes)


def _require_workable(values: Sequence[Any]) -> None:
    denominator, largest = 1, 10**MAX_DENOMINATOR_DIGITS
    for value in values:
        if (denominator := math.lcm(denominator, value.denominator)) > largest:
            raise LimitError(f"The outcomes need a denominator of over {MAX_DENOMINATOR_DIGITS:,} digits. Round them.")
        if abs(value) > 10**100:
            raise LimitError("An outcome is beyond 1e100. Rescale them.")
