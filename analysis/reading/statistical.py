"""The files of Stata, SPSS and SAS, with their value labels and their own kinds of missing value."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .columns import Column, Request, places, written
from .frames import from_vector


def _read(reader: str, path: Path, request: Request, **tags: bool) -> list[Column]:
    import pyreadstat

    read = partial(getattr(pyreadstat, reader), str(path), encoding=request.choices.encoding, output_format="dict")
    _, about = read(metadataonly=True)
    request.require_rows(about.number_rows or 0)
    names = [about.column_names[place] for place in places(about.column_names, request.names)]
    values, about = read(usecols=names, row_limit=request.max_rows + 1, **tags)
    request.require_rows(len(values[names[0]]))
    columns = []
    for name in names:
        cells, meanings = values[name], about.variable_value_labels.get(name, {})
        if tags and about.readstat_variable_types[name] != "string":
            cells, meanings = [*map(_dotted, cells)], {_dotted(code): text for code, text in meanings.items()}
        column = from_vector(name, np.fromiter(cells, object), 1, {written(code): meanings[code] for code in meanings})
        columns.append(replace(column, seeming="an empty cell, a word such as NA, or a code that is declared missing"))
    return columns


def _dotted(value: object) -> object:
    """Among numbers, a letter is a missing value with a tag, which its program writes as ``.a``."""
    return f".{value}" if isinstance(value, str) else value


stata = partial(_read, "read_dta", user_missing=True)
sas = partial(_read, "read_sas7bdat", user_missing=True)
sas_transport = partial(_read, "read_xport")
spss = partial(_read, "read_sav")
