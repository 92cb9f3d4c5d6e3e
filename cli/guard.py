"""``blockproof guard``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..estimators import InputError
from .files import check_output, write_whole
from .options import Designs, Json, Seed, Theory
from .terminal import Exit, print_json, progress, say, show_table, styled

if TYPE_CHECKING:
    from ..checks.guarding.runner import GuardReport

#: The counterexamples printed in full, so that the result fits one screen.
_SHOWN = 2


def guard(
    target: Annotated[
        str | None, typer.Argument(metavar="[TARGET]", help="file.py:function, module:function or file.R:function.")
    ] = None,
    command: Annotated[
        str | None, typer.Option(help="In place of TARGET: a program that speaks the line protocol.")
    ] = None,
    matches: Annotated[str | None, typer.Option(metavar="NAME", help="It must agree with this estimator.")] = None,
    is_: Annotated[
        list[str] | None, typer.Option("--is", metavar="PROPERTY", help="conservative, or unbiased_if_constant_effect.")
    ] = None,
    designs: Designs = "any",
    skip: Annotated[list[str] | None, typer.Option(metavar="CHECK=REASON", help="Leave a check out.")] = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the failures, if there are any.")] = None,
    replay: Annotated[Path | None, typer.Option(metavar="FILE", help="Run saved failures, and nothing else.")] = None,
    pin: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run these failures first, and add new ones.")
    ] = None,
    timeout: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds allowed for one answer.")] = 10,
    seed: Seed = 0,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Processes of the target, for one that is slow.")] = 1,
    theory: Theory = None,
    as_json: Json = False,
) -> None:
    """Check your own estimator, in any language, and show the smallest data on which it fails.

    The function is called as f(y, z, block) and returns the variance estimate. It declines a design with None,
    NaN, NA or an error.

    \b
    Examples:
      blockproof guard mine.py:variance --matches hybrid_p
      blockproof guard mine.R:variance --is conservative --designs big
    """
    from ..checks.guarding.runner import Plan
    from ..checks.guarding.saved import as_saved, load_failures
    from ..checks.guarding.targets import Command, Copies, Source

    if (target is None) == (command is None):
        raise InputError("Give a TARGET such as file.py:function, or --command, and not both.")
    if replay and pin:
        raise InputError("Give --replay or --pin, and not both.")
    if replay and not load_failures(replay):
        raise InputError(f"{replay} holds no failure to replay. Give a file written by --save or --pin.")
    for path in filter(None, (save, pin)):
        check_output(path)
        if path.exists():  # an earlier file of failures may be replaced, and nothing else
            load_failures(path)
    if save:
        check_output(save, filter(None, (replay, pin)))
    guarded = Source(target, timeout) if target is not None else Command(command or "", timeout)
    reasons = {name: reason for name, _, reason in (each.partition("=") for each in skip or ())}
    plan = Plan(Copies(guarded, jobs), matches, is_ or (), designs, reasons, seed, replay or pin, theory)
    names = ["pinned"] if replay else plan.names
    with progress(len(names)) as advance:
        report = plan.report(names, advance)
    if save and report.failed:
        write_whole(save, as_saved(report.checks))
    if pin and report.failed:
        write_whole(pin, as_saved([*plan.saved, *report.checks]))
    if as_json:
        print_json({"passed": report.passed, "checks": [*map(asdict, report.checks)], "hint": report.hint})
    else:
        _show(report, save or pin or replay)
    raise typer.Exit(Exit.HOLDS if report.passed else Exit.FAILED if report.failed else Exit.UNDECIDED)


def _show(report: "GuardReport", saved: Path | None) -> None:
    from ..checks.guarding.runner import describe

    show_table(["check", "status", ""], [(check.name, styled(check.status), check.detail) for check in report.checks])
    failures = [check for check in report.checks if check.status == "failed"]
    for check in failures[:_SHOWN]:
        say(f"\n{check.name} fails on:", "bold")
        say(describe(check.counterexample).strip("\n"))
    if report.hint:
        say(f"\n{report.hint}")
    verdict = "passed" if report.passed else "failed" if report.failed else "is undecided"
    skipped = sum(check.status == "skipped" for check in report.checks)
    say(f"\n{report.target} {verdict}{f', with {skipped} skipped' if skipped else ''}.", "bold")
    if failures:
        say(
            f"To try the failures again: --replay {saved}"
            if saved
            else "To keep the failures: --save FILE or --pin FILE"
        )
