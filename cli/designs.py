"""The options for clusters and several arms, which ``estimate`` and ``bias`` share, and how both describe them."""

from typing import Annotated

import typer

from ..analysis.reductions import Clustering
from ..estimators.base.design import Design
from .terminal import counted, size_of

Control = Annotated[str | None, typer.Option(metavar="LABEL", help="That of the control arm, among several arms.")]
Clusters = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The clusters that were assigned whole. Repeat it for nested ids.")
]
Baseline = Annotated[
    str | None,
    typer.Option(metavar="NUMBER|COLUMN", help="What to take from each outcome. It was fixed before the assignment."),
]
Estimand = Annotated[
    str, typer.Option(metavar="NAME", help="Average the effect over units, clusters, sites or treated.")
]


def extent(design: Design, clustering: Clustering | None) -> str:
    if clustering is None:
        return size_of(design)
    sizes = " to ".join(f"{size:,}" for size in sorted({clustering.smallest, clustering.largest}))
    clusters = f"{counted(design.units, 'cluster')} of {sizes}"
    return f"{counted(clustering.units, 'unit')} in {clusters}, in {counted(design.blocks, 'block')}"
