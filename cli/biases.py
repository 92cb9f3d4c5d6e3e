"""A report of biases, on the terminal and as JSON."""

from dataclasses import asdict
from fractions import Fraction
from typing import TYPE_CHECKING

from ..estimators import ESTIMATORS
from ..estimators.base.intervals import percent
from .terminal import about_intervals, plain, say, short, show_table, show_undefined, size_of

if TYPE_CHECKING:
    from ..checks.exploring.bias import BiasReport, EstimatorBias

#: Python's JSON reader refuses a whole number past this.
_LARGEST_NUMBER = 10**4300


def bias_json(report: "BiasReport") -> dict[str, object]:
    entries: dict[str, dict[str, object]] = {name: {"undefined": why} for name, why in report.undefined.items()}
    entries |= {name: asdict(each) for name, each in report.estimators.items()}
    for name, each in report.sampled.items():
        entries[name]["sampled"] = asdict(each)
    for name in report.from_formula:
        entries[name]["from_formula"] = True
    count = report.table.design.assignments
    return {
        "design": str(report.table.design),
        "assignments": count if count < _LARGEST_NUMBER else str(count),
        "method": report.method,
        "level": report.level,
        "interval": report.interval,
        "effect": report.table.effect,
        "variance": report.variance,
        "estimators": {name: entries[name] for name in (*ESTIMATORS, *report.from_formula)},
    }


def show_bias(report: "BiasReport") -> None:
    from ..enumeration.assignments import describe_count

    design, listed = report.table.design, report.method == "listing"
    say(f"{size_of(design)}: {describe_count(design)} assignments, exactly, by {report.method}.")
    say(f"Effect {short(report.table.effect)}. True variance of the blocked estimate {short(report.variance)}.\n")
    rows = [
        (
            name,
            short(each.bias),
            _relative(each.bias, report),
            "" if name in report.from_formula else _formula(each),
            f"{float(each.coverage or 0):.1%}",
        )
        for name, each in report.estimators.items()
    ]
    covers = f"{percent(report.level)} coverage"
    header = ["estimator", "bias", "relative", "formula", *[covers] * listed]
    if rows:
        show_table(header, [row[: len(header)] for row in rows], numeric=(1, 2, 4))
    if own := [name for name in report.from_formula if name in report.estimators]:
        say(
            f"\nThe code of {', '.join(own)} is made from the theory's formula, so there is nothing to compare it with."
        )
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
        show_table(["estimator", "bias", covers], drawn, numeric=(1, 2))
    if report.sampled or (listed and rows):
        say(f"\n{about_intervals(report.interval)}.")
        if report.interval != "conventional":
            say("An estimator that is not quadratic in the outcomes has the conventional ones.")
    elif not listed:
        say("\nExact coverage needs a listing. --draws N samples it.")
    show_undefined(report.undefined)


def _relative(bias: Fraction, report: "BiasReport") -> str:
    return f"{float(bias / report.variance):+.1%}" if abs(bias) < report.variance * 10**9 else ""


def _formula(each: "EstimatorBias") -> object:
    if each.formula_bias is None:
        return "none"
    return "agrees" if each.agrees else plain(f"DISAGREES: {short(each.formula_bias)}", "bold red")
