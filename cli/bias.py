"""``blockproof bias``."""

from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..estimators import ESTIMATORS
from .options import Json
from .terminal import Exit, counted, plain, print_json, progress, say, show_table, show_undefined

if TYPE_CHECKING:
    from ..checks.bias import BiasReport


def bias(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV file with columns block,treated,y0,y1.")],
    as_json: Json = False,
) -> None:
    """Give the exact bias of every estimator on a science table.

    The table has both potential outcomes of each unit. Its treated column is one valid assignment, which fixes
    the treated counts. Outcomes such as 0.1 or 1/3 are read exactly.

    \b
    Example:
      blockproof bias examples/science.csv
    """
    from ..checks.bias import bias_report
    from .reading import read_science_table

    science = read_science_table(table)
    with progress(len(ESTIMATORS)) as advance:
        report = bias_report(science, progress=advance)
    if as_json:
        print_json(_as_json(report))
    else:
        _show(report)
    raise typer.Exit(Exit.HOLDS if all(each.agrees for each in report.estimators.values()) else Exit.FAILED)


def _as_json(report: "BiasReport") -> dict[str, object]:
    entries: dict[str, dict[str, str | None]] = {name: {"undefined": why} for name, why in report.undefined.items()}
    for name, each in report.estimators.items():
        entries[name] = {key: None if value is None else str(value) for key, value in vars(each).items()}
    return {
        "design": str(report.table.design),
        "assignments": report.table.design.assignments,
        "method": report.method,
        "effect": str(report.table.effect),
        "variance": str(report.variance),
        "estimators": {name: entries[name] for name in ESTIMATORS},
    }


def _show(report: "BiasReport") -> None:
    from ..enumeration.assignments import describe_count

    design = report.table.design
    size = f"{counted(design.units, 'unit')} in {counted(design.blocks, 'block')}"
    say(f"{size}: {describe_count(design)} assignments, by {report.method}.")
    say(f"Effect {_short(report.table.effect)}. True variance of the blocked estimate {_short(report.variance)}.\n")
    rows = [
        (
            name,
            _short(each.expectation),
            _short(each.bias),
            f"{float(each.bias / report.variance):+.1%}" if report.variance else "",
            "none"
            if each.formula_bias is None
            else "agrees"
            if each.agrees
            else plain(f"DISAGREES: {each.formula_bias}", "bold red"),
        )
        for name, each in report.estimators.items()
    ]
    show_table(["estimator", "expectation", "bias", "relative", "formula"], rows, numeric=(1, 2, 3))
    show_undefined(report.undefined)


def _short(value: Fraction) -> str:
    """A fraction in full where it can be read, and otherwise rounded and marked so."""
    small = max(abs(value.numerator), value.denominator) < 10**11
    return str(value) if small else f"~{float(value):.7g}"
