"""An analysis, on the terminal and as JSON."""

from dataclasses import asdict

from more_itertools import map_reduce

from ..analysis.inference import Analysis, Inference
from ..estimators import ESTIMATORS
from .terminal import counted, say, show_table, show_undefined, size_of

#: What each framework's guarantees take for granted.
_PREMISES = {
    "finite": "The assignment alone is random.",
    "srs": "The units are a simple random sample, and every sample gives big blocks.",
    "stratified": "The units are sampled from fixed strata.",
    "random_strata": "The blocks are independent draws, and the variance is that given their sizes.",
    "two_stage": "Strata and then units are independent draws, and the variance is that given the sizes.",
}
_GUARANTEES = {
    "unbiased": "Variance proved unbiased",
    "conservative": "Variance proved conservative",
    "none": "No guarantee",
}
_SHAPES_SHOWN = 8


def analysis_json(analysis: Analysis, estimand: str) -> dict[str, object]:
    answers, undefined, design = analysis.estimators, analysis.undefined, analysis.design
    return {
        "units": design.units,
        "blocks": design.blocks,
        "design": ",".join(design.census()),
        "treated": analysis.treated,
        "framework": analysis.framework,
        "estimand": estimand,
        "dropped": asdict(analysis.dropped),
        "columns": analysis.columns,
        "notes": analysis.notes,
        "recommended": analysis.recommended,
        "estimators": {
            name: asdict(answers[name]) if name in answers else {"undefined": undefined[name]} for name in ESTIMATORS
        },
    }


def dropped_rows(analysis: Analysis) -> str:
    dropped, kept = analysis.dropped, counted(analysis.design.units, "unit")
    return (
        f"Dropped {counted(dropped.rows + dropped.units, 'row')}, as {', and '.join(dropped.reasons)}. "
        f"The estimand has changed: it is now the effect on the {kept} that remain."
    )


def show_analysis(analysis: Analysis, estimand: str, *, everything: bool = False) -> None:
    design, census = analysis.design, analysis.design.census()
    small = int(design.small.sum())
    shapes = ",".join(census[:_SHAPES_SHOWN]) + ",..." * (len(census) > _SHAPES_SHOWN)
    say(f"{size_of(design)}, {small:,} small and {design.blocks - small:,} big (size:treated {shapes}).")
    if analysis.dropped.reasons:
        say(dropped_rows(analysis), "yellow")
    over = {"treated": "over the treated", "given": "by the given weights"}.get(estimand, f"over {estimand}")
    say(f"The effect of arm {analysis.treated!r}, averaged {over}.")
    say(f"Framework: {analysis.framework}. {_PREMISES[analysis.framework]}\n")
    _recommend(analysis)
    kinds = map_reduce(analysis.estimators.items(), lambda item: item[1].guarantee)
    prefix = analysis.framework + ".estimand" * (design.weights is not None)
    for guarantee in filter(kinds.__contains__, _GUARANTEES):
        claims = f" (blockproof verify {prefix}.NAME)" * any(each.claim for _, each in kinds[guarantee])
        say(f"\n{_GUARANTEES[guarantee]}{claims}", "bold")
        rows = [_row(name.ljust(max(map(len, analysis.estimators))), each) for name, each in kinds[guarantee]]
        show_table(["", "estimate", "se", "df", "95% interval", "p"], rows, numeric=range(1, 6))
    if kinds:
        say("\nThe t intervals and p-values are a convention, and are not proved.")
    show_undefined(analysis.undefined)


def _row(name: str, each: Inference) -> list[str]:
    interval = f"[{each.ci[0]:z.4g}, {each.ci[1]:z.4g}]"
    return [name, f"{each.estimate:z.6g}", f"{each.se:.6g}", f"{each.df:.1f}", interval, f"{each.p_value:.2g}"]


def _recommend(analysis: Analysis) -> None:
    if analysis.recommended is None:
        if analysis.design.weights is not None and analysis.framework != "finite":
            why = "for this estimand: its guarantees are proved under the finite framework"
        else:
            why = "with small blocks" if analysis.design.blocks > 1 else "with one block of this kind"
        say(f"Nothing is guaranteed under {analysis.framework} {why}. No estimator is recommended.", "bold yellow")
        return
    best = analysis.estimators[analysis.recommended]
    say(f"Recommended: {analysis.recommended}, which is {best.guarantee} ({best.claim}).", "bold")
    say(f"Effect {best.estimate:z.6g}, standard error {best.se:.6g}, p = {best.p_value:.2g}.", "bold")
    if not best.se:
        say("The data show no variation for it to measure, so its interval and p-value say little.", "yellow")
