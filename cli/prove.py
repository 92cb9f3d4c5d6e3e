"""``blockproof prove``."""

from pathlib import Path
from typing import Annotated

import typer

from .files import check_output, write_whole
from .options import Assume, Designs, InFull, Json, Seconds, Seed
from .terminal import Exit, Failure, plain, print_json, progress, say, styled, warn

_MEANINGS = {
    "proved": "for any number of blocks, of any sizes, wherever it is defined and the hypotheses hold",
    "checked": "no general proof was found, and no counterexample",
    "refuted": "by an exact counterexample",
    "undecided": "a limit was hit, or no design that was tried meets the hypotheses",
}


def prove(
    statement: Annotated[str, typer.Argument(metavar="STATEMENT", help="A relation, or an expression to derive.")],
    framework: Annotated[str, typer.Option(metavar="NAME", help="finite or stratified.")] = "finite",
    designs: Designs = "any",
    assume: Assume = None,
    timeout: Seconds = 20,
    seed: Seed = 0,
    as_json: Json = False,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="If it is proved, write the proof.")] = None,
    everything: InFull = False,
) -> None:
    """Prove or refute your own identity or inequality, or derive a closed form.

    Exits 0 if it is proved, 1 if it is refuted, and 3 if it is checked or undecided.

    \b
    Notation:
      design     n, K, n_k, n_tk, n_ck, w_k
      truth      tau, tau_k, S2_tk, S2_ck, S2_tck, V_k; under stratified, sigma2_tk, sigma2_ck
      observed   est, est_k, s2_tk, s2_ck, and any estimator's name
      operators  + - * / ^, sum(x), E(x), var(x), bias(x); ==, >=, <=, >, <

    \b
    Examples:
      blockproof prove "bias(small_s) >= 0"
      blockproof prove "bias(rct_yes)"
    """
    from ..checks.verifying import prove as proving
    from .findings import finding_json, show_finding

    if certificate:
        check_output(certificate)
    try:
        with progress(None):
            finding = proving.prove(
                statement, framework=framework, designs=designs, assume=assume or (), seconds=timeout, seed=seed
            )
    except proving.NoClosedFormError as error:
        warn(f"undecided: {error}")
        _save(certificate, None)
        if as_json:
            print_json({"verdict": "undecided", "steps": [], "counterexample": None})
        raise typer.Exit(Exit.UNDECIDED) from None
    if finding.routes_disagree:
        if not as_json:
            show_finding(finding)
        message = "This is a fault in blockproof, and no verdict: its routes disagree. Please report the statement."
        raise Failure(message, Exit.FAULT, finding_json(finding) | {"verdict": "undecided"})
    _save(certificate, finding.certificate)
    if as_json:
        print_json(finding_json(finding))
    else:
        say(styled(finding.verdict) + plain(f": {_MEANINGS[finding.verdict]}."))
        show_finding(finding, everything=everything)
    raise typer.Exit(Exit.of([finding.verdict]))


def _save(path: Path | None, certificate: str | None) -> None:
    if path and certificate:
        write_whole(path, certificate)
    elif path:
        warn(f"Note: {path} was not written, as only what is proved has a certificate.")
