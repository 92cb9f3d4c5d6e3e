"""``blockproof estimate``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..estimators import ESTIMATORS, summarise
from ..estimators.analysis import Analysis, analyse_blocks
from .options import Json
from .terminal import counted, plain, print_json, say, show_table, show_undefined


def estimate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file with one row for each unit.")],
    outcome: Annotated[str, typer.Option(metavar="COLUMN", help="The column of outcomes.")],
    treatment: Annotated[str, typer.Option(metavar="COLUMN", help="The column that is 1 if treated, else 0.")],
    block: Annotated[str, typer.Option(metavar="COLUMN", help="The column of block labels.")],
    as_json: Json = False,
) -> None:
    """Estimate the average effect and its standard error, by every estimator.

    \b
    Example:
      blockproof estimate examples/trial.csv --outcome score --treatment treated --block site
    """
    from .reading import read_observed

    analysis = analyse_blocks(summarise(*read_observed(file, outcome, treatment, block)))
    if as_json:
        print_json(_as_json(analysis))
    else:
        _show(analysis)


def _as_json(analysis: Analysis) -> dict[str, object]:
    answers, undefined = analysis.estimators, analysis.undefined
    return {
        "units": analysis.design.units,
        "blocks": analysis.design.blocks,
        "recommended": analysis.recommended,
        "estimators": {
            name: asdict(answers[name]) if name in answers else {"undefined": undefined[name]} for name in ESTIMATORS
        },
    }


def _show(analysis: Analysis) -> None:
    design = analysis.design
    small = int(design.small.sum())
    size = f"{counted(design.units, 'unit')} in {counted(design.blocks, 'block')}"
    say(f"{size}: {small:,} small, {design.blocks - small:,} big.\n")
    rows = [
        (
            plain(f"{name} *", "bold") if name == analysis.recommended else name,
            f"{each.estimate:.7g}",
            f"{each.se:.7g}",
            f"{each.df:.1f}",
            f"[{each.ci[0]:.5g}, {each.ci[1]:.5g}]",
        )
        for name, each in analysis.estimators.items()
    ]
    show_table(["estimator", "estimate", "se", "df", "95% interval"], rows, numeric=range(1, 5))
    mark = "* Recommended for this design. " if analysis.recommended else ""
    say(f"\n{mark}The t intervals are a convention, and are not proved.")
    show_undefined(analysis.undefined)
