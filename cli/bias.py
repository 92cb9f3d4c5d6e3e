"""``blockproof bias``."""

from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..estimators import ESTIMATORS
from .options import Decimal, Encoding, Estimand, Group, Json, Sheet, Treated, Weights
from .terminal import Exit, plain, print_json, progress, say, short, show_table, show_undefined, size_of, warn

if TYPE_CHECKING:
    from ..checks.exploring.bias import BiasReport, EstimatorBias

#: Python's JSON reader refuses a whole number past this.
_LARGEST_NUMBER = 10**4300


def bias(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A file with columns block,treated,y0,y1; or -.")],
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="listing or moments.", show_default="by the design's size")
    ] = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="Sample what the moments cannot give, such as coverage.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of those draws.")] = 0,
    treated: Treated = None,
    estimand: Estimand = "units",
    weights: Weights = None,
    group: Group = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Give the exact bias of every estimator on a science table.

    The table has both potential outcomes of each unit. Its treated column is one valid assignment, which fixes
    the treated counts. Outcomes such as 0.1 or 1/3 are read exactly. A counterexample in JSON will do too.

    \b
    Example:
      blockproof bias examples/science.csv
    """
    from ..analysis.reading.tables import read_science_table

    roles = {"group": group, "weight": weights}
    science, notes = read_science_table(
        table, roles, treated, estimand, decimal=decimal, encoding=encoding, sheet=sheet
    )
    for note in notes:
        warn(f"Note: {note}")

    from ..checks.exploring.bias import bias_report

    with progress(len(ESTIMATORS)) as advance:
        report = bias_report(science, method=method, draws=draws, seed=seed, progress=advance)
    if as_json:
        print_json(_as_json(report) | {"notes": notes})
    else:
        _show(report)
    raise typer.Exit(Exit.HOLDS if all(each.agrees for each in report.estimators.values()) else Exit.FAILED)


def _as_json(report: "BiasReport") -> dict[str, object]:
    entries: dict[str, dict[str, object]] = {name: {"undefined": why} for name, why in report.undefined.items()}
    entries |= {name: asdict(each) for name, each in report.estimators.items()}
    for name, each in report.sampled.items():
        entries[name]["sampled"] = asdict(each)
    count = report.table.design.assignments
    return {
        "design": str(report.table.design),
        "assignments": count if count < _LARGEST_NUMBER else str(count),
        "method": report.method,
        "effect": report.table.effect,
        "variance": report.variance,
        "estimators": {name: entries[name] for name in ESTIMATORS},
    }


def _show(report: "BiasReport") -> None:
    from ..enumeration.assignments import describe_count

    design, listed = report.table.design, report.method == "listing"
    say(f"{size_of(design)}: {describe_count(design)} assignments, exactly, by {report.method}.")
    say(f"Effect {short(report.table.effect)}. True variance of the blocked estimate {short(report.variance)}.\n")
    rows = [
        (name, short(each.bias), _relative(each.bias, report), _formula(each), f"{float(each.coverage or 0):.1%}")
        for name, each in report.estimators.items()
    ]
    header = ["estimator", "bias", "relative", "formula", *["95% coverage"] * listed]
    if rows:
        show_table(header, [row[: len(header)] for row in rows], numeric=(1, 2, 4))
    if report.sampled:
        say(
            f"\nSampled, and not exact: {next(iter(report.sampled.values())).draws:,} draws, with standard errors",
            "bold",
        )
        drawn = [
            (
                name,
                f"{s.expectation - float(report.variance):.4g} +- {s.expectation_se:.2g}",
                f"{s.coverage:.1%} +- {s.coverage_se:.1%}",
            )
            for name, s in report.sampled.items()
        ]
        show_table(["estimator", "bias", "95% coverage"], drawn, numeric=(1, 2))
    elif not listed:
        say("\nExact coverage needs a listing. --draws N samples it.")
    show_undefined(report.undefined)


def _relative(bias: Fraction, report: "BiasReport") -> str:
    return f"{float(bias / report.variance):+.1%}" if abs(bias) < report.variance * 10**9 else ""


def _formula(each: "EstimatorBias") -> object:
    if each.formula_bias is None:
        return "none"
    return "agrees" if each.agrees else plain(f"DISAGREES: {short(each.formula_bias)}", "bold red")
