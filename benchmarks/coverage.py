"""The table of docs/intervals.md: how often each kind of 95% interval of hybrid_general covers.

`python benchmarks/coverage.py` prints it. Outcomes are independent and normal, with no effect, so each block's
summaries are drawn from their known distributions. The LaLonde and NHANES designs are added where BLOCKPROOF_DATA
names their folder.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from blockproof.estimators import ESTIMATORS, BlockSummaries, Design, summarise
from blockproof.estimators.base.intervals import INTERVALS, Intervals

DRAWS = 100_000
WRITTEN = ["2:1x10", "8:4", "4:2,2:1x2", "12:2,6:3,8:2", "30:2", "20:1,2:1x11"]
FILES = {"LaLonde": "lalonde_cem.csv", "NHANES": "nhanes_matched.csv"}
ESTIMATOR = ESTIMATORS["hybrid_general"]


def designs() -> Iterator[tuple[str, Design]]:
    yield from ((f"`{text}`", Design.parse(text)) for text in WRITTEN)
    if folder := os.environ.get("BLOCKPROOF_DATA"):
        for name, file in FILES.items():
            block, z, y = np.loadtxt(Path(folder) / file, delimiter=",", skiprows=1).T
            yield name, summarise(y, z, block).design


def drawn(design: Design, treated_sd: float) -> BlockSummaries:
    """Controls have a standard deviation of 1."""
    random, shape = np.random.default_rng(0), (design.blocks, DRAWS)
    treated, controls = design.treated[:, None], design.controls[:, None]
    effect = random.standard_normal(shape) * np.sqrt(treated_sd**2 / treated + 1 / controls)
    squares = [random.gamma((count - 1) / 2, 2 * sd**2, shape) for count, sd in ((treated, treated_sd), (controls, 1))]
    return BlockSummaries(design, effect, *squares)


def measure(blocks: BlockSummaries, kind: str) -> tuple[float, float]:
    """The coverage, and the median half-width."""
    intervals = Intervals(blocks.design, kind=kind)
    _, df = intervals.rule(ESTIMATOR)
    margin = intervals.critical_value(df(blocks)) * np.sqrt(ESTIMATOR.variance(blocks))
    return float((abs(ESTIMATOR.estimate(blocks)) <= margin).mean()), float(np.median(margin))


def row(name: str, design: Design) -> list[str]:
    equal, unequal = ([measure(blocks, kind) for kind in INTERVALS] for blocks in (drawn(design, sd) for sd in (1, 3)))
    covered = [f"{one:.1%} ({other:.1%})" for (one, _), (other, _) in zip(equal, unequal, strict=True)]
    df = Intervals(design).bell_mccaffrey(ESTIMATOR.variance)
    return [name, f"{df:.2f}", *covered, f"{equal[0][1] / equal[1][1]:.2f}"]


if __name__ == "__main__":
    header = ["design", "df", *(f"`{kind}` covers" for kind in INTERVALS), "ratio of widths"]
    for cells in (header, ["---"] * len(header), *(row(*each) for each in designs())):
        print(f"| {' | '.join(cells)} |")
