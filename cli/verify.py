"""``blockproof verify``."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from more_itertools import map_reduce

from .files import check_output, write_whole
from .options import Jobs, Json, Seed
from .terminal import Exit, counted, plain, print_json, progress, say, show_table, styled

if TYPE_CHECKING:
    from ..checks.verifying.verdicts import Result
    from ..derivations.notation.statement import Verdict

#: The most rows in the summary, so that it fits one screen.
_ROWS = 18
_VERDICTS: tuple["Verdict", ...] = ("proved", "checked", "refuted", "undecided")


def verify(
    prefixes: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID-PREFIX]...", help="The claims to verify. A whole id shows its proof."),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the claims without verifying them.")] = False,
    thorough: Annotated[bool, typer.Option("--thorough", help="Go deeper, and sweep up to 8 units.")] = False,
    max_units: Annotated[int | None, typer.Option(metavar="N", help="Sweep every design of up to N units.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the report as one web page.")] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    as_json: Json = False,
) -> None:
    """Verify the theory by algebra, by enumeration and by random properties.

    Exits 0 when every verdict is the one that the catalogue records.

    \b
    Examples:
      blockproof verify
      blockproof verify finite.small_p.bias
    """
    from ..checks.verifying import parallel, verdicts
    from .findings import finding_json

    claims = verdicts.select(prefixes or ())
    if list_only:
        if as_json:
            print_json({"claims": [{"id": c.id, "source": c.source, "says": c.says} for c in claims]})
        else:
            show_table(["claim", "source"], [(claim.id, claim.source) for claim in claims])
        return
    if html:
        check_output(html)
    steps = len(claims) + sum(claim.expected != "refuted" for claim in claims) * bool(thorough or max_units)
    with parallel.on_cluster(cluster) if cluster else nullcontext(), progress(steps) as advance:
        found = verdicts.verify(
            *prefixes or (),
            thorough=thorough,
            max_units=max_units,
            seed=seed,
            jobs=-1 if cluster else jobs,
            progress=advance,
        )
    if html:
        from ..display.report import render

        write_whole(html, render(found))
    if as_json:
        print_json({"claims": [_about(result) | finding_json(result.finding) for result in found]})
    else:
        _show(found, prefixes or [])
    unexpected = {result.verdict for result in found if not result.as_recorded}
    raise typer.Exit(Exit.UNDECIDED if unexpected == {"undecided"} else Exit.FAILED if unexpected else Exit.HOLDS)


def _about(result: "Result") -> dict[str, object]:
    claim = result.claim
    return {
        "id": claim.id,
        "source": claim.source,
        "says": claim.says,
        "recorded": claim.expected,
        "rests_on": claim.rests_on,
    }


def _show(found: list["Result"], asked: list[str]) -> None:
    from .findings import show_finding

    detailed = [result for result in found if result.claim.id in asked or len(found) == 1]
    for result in detailed:
        claim = result.claim
        say(plain(f"{claim.id}: ", "bold") + styled(result.verdict))
        say(f"{claim.says} ({claim.source})")
        if claim.rests_on:
            say(f"Rests on {', '.join(claim.rests_on)}.")
        show_finding(result.finding)
        say()
    if len(detailed) < len(found):
        _summarise(found)
        say()
    unexpected = [result for result in found if not result.as_recorded]
    for result in unexpected:
        why = "THE ROUTES DISAGREE" if result.finding.routes_disagree else f"recorded as {result.claim.expected}"
        say(f"{result.claim.id} is {result.verdict}: {why}.", "bold red")
    counts = Counter(result.verdict for result in found)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _VERDICTS if verdict in counts)
    ending = f"{len(unexpected)} not as recorded." if unexpected else "Every verdict is the one recorded."
    say(f"{counted(len(found), 'claim')}: {tally}. {ending}", "bold")
    if not detailed and counts["refuted"]:
        say(
            "A refuted claim records a misprint, a hypothesis that is needed, or an estimator that is not conservative."
        )
    if not detailed:
        say(f"To read one: blockproof verify {(unexpected or found)[0].claim.id}")


def _summarise(found: list["Result"]) -> None:
    if len(found) <= _ROWS:
        show_table(["claim", "verdict", "source"], [(r.claim.id, styled(r.verdict), r.claim.source) for r in found])
        return
    topics = map_reduce(found, lambda result: ".".join(result.claim.id.split(".")[:2]))
    if len(topics) > _ROWS:
        topics = map_reduce(found, lambda result: result.claim.id.split(".")[0])
    counts = {topic: Counter(result.verdict for result in members) for topic, members in topics.items()}
    rows = [(topic, *(count[verdict] or "." for verdict in _VERDICTS)) for topic, count in counts.items()]
    show_table(["claims", *_VERDICTS], rows, numeric=range(1, 5))
