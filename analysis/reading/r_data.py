"""The data frames in R's .rds and .RData files. Nothing else in a file is converted, and no code in it runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...estimators import InputError
from .columns import MAX_WORKBOOK_BYTES, Column, Request, choose_table, places, require_bytes, written
from .frames import from_vector

#: The bits of a string's flags that give its encoding.
_LATIN_1, _UTF_8 = 4, 8


def read(path: Path, request: Request) -> list[Column]:
    from rdata.parser import parse_data

    require_bytes(path.stat().st_size, MAX_WORKBOOK_BYTES)
    file = parse_data(path.read_bytes(), expand_altrep=False)
    native = "utf-8" if file.extra.encoding in (None, "ANSI_X3.4-1968", "unknown") else file.extra.encoding
    objects = _Objects(request, request.choices.encoding or native)
    frames = dict(objects.frames(file.object, ""))
    headers = {title: objects.attribute(frame, "names") for title, frame in frames.items()}
    title = choose_table(headers, request, "data frame")
    vectors = objects.values(frames[title])
    columns = [objects.column(headers[title][at], vectors[at]) for at in places(headers[title], request.names)]
    if len({len(column.rows) for column in columns}) > 1:
        raise InputError("One of the columns is a matrix. Save each of its own columns by itself.")
    return columns


@dataclass(frozen=True)
class _Objects:
    """What the parser's objects hold. R's compact forms are expanded when they are needed, and within the limit."""

    request: Request
    encoding: str

    def frames(self, item: Any, title: str) -> Iterator[tuple[str, Any]]:
        """The data frames in a workspace or a list, by name."""
        if item.info.type.name == "LIST":
            for name, part in self.pairs(item).items():
                yield from self.frames(part, name)
        elif "data.frame" in self.attribute(item, "class"):
            yield title or "data", item
        elif item.info.type.name == "VEC":
            names = self.attribute(item, "names") or range(1, len(item.value) + 1)
            for key, part in zip(names, item.value, strict=True):
                yield from self.frames(part, f"{title}${key}".lstrip("$"))

    def column(self, name: str, item: Any) -> Column:
        values, classes = self.values(item), self.attribute(item, "class")
        self.request.require_rows(len(values))
        if item.info.type.name == "VEC":
            raise InputError(f"Each cell of {name} must be one number or one piece of text. Convert the column.")
        if "factor" in classes:
            levels = np.array([None, *map(written, self.attribute(item, "levels"))], object)
            values = levels[np.ma.filled(values, 0)]
        elif "integer64" in classes:
            values = np.ma.masked_equal(values.astype(float).view(np.int64), np.iinfo(np.int64).min)
        elif "haven_labelled_spss" in classes:
            span, codes = self.attribute(item, "na_range"), self.attribute(item, "na_values")
            values = [None if each in codes or (span and span[0] <= each <= span[1]) else each for each in values]
        labels = self.attributes(item).get("labels") if "haven_labelled" in classes else None
        pairs = zip(self.values(labels), self.attribute(labels, "names"), strict=True) if labels else ()
        return from_vector(name, values, 1, {written(code): text for code, text in pairs})

    def values(self, item: Any) -> Any:
        if item.info.type.name == "STR":
            return [*map(self.text, item.value)]
        if item.info.type.name != "ALTREP":
            return item.value
        kind, state = self.symbol(item.value[0].value[0]), item.value[1]
        if kind.startswith("compact_"):
            count, start, step = state.value
            self.request.require_rows(int(count))
            return start + step * np.arange(int(count))
        if kind == "deferred_string" or kind.startswith("wrap_"):
            return self.values(state.value[0])
        raise ValueError(f"a vector of the class {kind}")

    def attributes(self, item: Any) -> dict[str, Any]:
        return self.pairs(item.value[2] if item.info.type.name == "ALTREP" else item.attributes)

    def attribute(self, item: Any, name: str) -> list[Any]:
        found = self.attributes(item).get(name)
        return [] if found is None else [*self.values(found)]

    def pairs(self, item: Any) -> dict[str, Any]:
        found = {}
        while item is not None and item.info.type.name == "LIST":
            found[self.symbol(item.tag) if item.tag else ""], item = item.value
        return found

    def symbol(self, item: Any) -> str:
        return self.text((item.referenced_object or item).value) or ""

    def text(self, item: Any) -> str | None:
        if item.value is None:
            return None
        encoding = "cp1252" if item.info.gp & _LATIN_1 else "utf-8" if item.info.gp & _UTF_8 else self.encoding
        return item.value.decode(encoding, "backslashreplace")
