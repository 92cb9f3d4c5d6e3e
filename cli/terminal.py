"""Writing to the terminal. Results go to standard output; progress and warnings go to standard error."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TextIO, cast

from more_itertools import map_reduce
from rich.console import Console
from rich.padding import Padding
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from .streams import Stream

#: The version of the JSON that every command prints.
FORMAT = 1

STYLES = {
    "proved": "green",
    "holds": "green",
    "checked": "cyan",
    "refuted": "magenta",
    "undecided": "yellow",
    "accepted": "green",
    "rejected": "bold red",
    "passed": "green",
    "failed": "bold red",
    "warning": "yellow",
}


class Exit(IntEnum):
    HOLDS = 0
    FAILED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    FAULT = 4
    # As a shell reports SIGINT and SIGPIPE.
    INTERRUPTED = 130
    READER_GONE = 141

    @classmethod
    def of(cls, verdicts: Iterable[str]) -> "Exit":
        """What is just checked is not known to hold."""
        found = set(verdicts)
        return cls.FAILED if "refuted" in found else cls.HOLDS if found == {"proved"} else cls.UNDECIDED


@dataclass
class Failure(Exception):
    """Ends a command with a message. With ``--json`` that is the ``error``, beside the keys of ``report``."""

    message: str
    status: Exit = Exit.BAD_INPUT
    report: Mapping[str, object] = field(default_factory=dict)


def plain(text: object, style: str = "") -> Text:
    """Text that the terminal shows and does not obey: no markup, and control characters spelt out."""
    shown = (c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in str(text))
    return Text("".join(shown), style=style)


def styled(verdict: str) -> Text:
    return plain(verdict, STYLES.get(verdict, ""))


def say(text: object = "", style: str = "", *, indent: int = 0) -> None:
    """Print a paragraph."""
    console = _console()
    content = text if isinstance(text, Text) else plain(text, style)
    for line in content.wrap(console, console.width - indent):
        line.rstrip()
        console.print(Text(" " * indent) + line)


def warn(text: str) -> None:
    _console(stderr=True).print(plain(text), soft_wrap=True)


def show_table(header: Iterable[str], rows: Iterable[Iterable[object]], *, numeric: Iterable[int] = ()) -> None:
    """Print a table, with the ``numeric`` columns aligned on the right. No cell is ever cut short."""
    table, right = Table(box=None, pad_edge=False, header_style="bold"), set(numeric)
    for place, title in enumerate(header):
        table.add_column(title, justify="right" if place in right else "left", overflow="fold")
    table.show_header = any(column.header for column in table.columns)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    _console().print(Padding(table, (0, 0, 0, 2), expand=False))


def show_undefined(reasons: Mapping[str, str]) -> None:
    """Say why estimators are undefined, each reason once."""
    if reasons:
        say("\nUndefined on this design", "bold")
    for reason, names in map_reduce(reasons, reasons.__getitem__).items():
        say(f"{', '.join(names)}: {reason}.", indent=2)


def print_json(report: Mapping[str, object]) -> None:
    """Fractions become strings."""
    print(json.dumps({"format": FORMAT, **report}, indent=2, allow_nan=False, default=str), file=Stream())


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[str], None]]:
    """A progress bar, where a person is watching. Call the result with the name of each step."""
    if not Stream(stderr=True).isatty():
        yield lambda name: None
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda name: bar.update(task, advance=1, description=name)


def _console(*, stderr: bool = False) -> Console:
    stream = cast(TextIO, Stream(stderr=stderr))
    return Console(file=stream, highlight=False, width=None if stream.isatty() else 110)
