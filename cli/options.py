"""Options that several commands share."""

from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the report.")]
Seed = Annotated[int, typer.Option(help="The seed of the random search.")]
Jobs = Annotated[int | None, typer.Option(min=1, max=256, help="The number of processes.", show_default="every core")]
Designs = Annotated[str, typer.Option(metavar="FAMILY", help="any, pairs, equal (one size), small, big or hybrid.")]
Assume = Annotated[
    list[str] | None, typer.Option(metavar="CONDITION", help='What holds in every block, such as "n_k < n/2".')
]
Seconds = Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds allowed to each route.")]
