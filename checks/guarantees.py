"""What the verified claims say of each estimator under each framework."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .verdicts import Result

Status = Literal["unbiased", "conservative", "neither", "open"]


@dataclass(frozen=True)
class Guarantee:
    """``open`` stands for anything that is neither proved nor refuted."""

    status: Status
    claim: str
    #: A proved claim that the estimator is unbiased under a further hypothesis.
    unbiased_if: str | None = None


def guarantees(results: Iterable[Result]) -> dict[tuple[str, str], Guarantee]:
    """By estimator and framework, from the computed verdicts."""
    proved_if: dict[tuple[str, str], str] = {}
    found: dict[tuple[str, str], tuple[Status, str]] = {}
    for result in results:
        framework, estimator, about = [*result.claim.id.removesuffix(".as_printed").split(".", 2), ""][:3]
        key, verdict = (estimator, framework), "undecided" if result.finding.routes_disagree else result.verdict
        if about in ("unbiased", "unbiased_if") and result.claim.statement.assuming:
            proved_if |= {key: result.claim.id} if verdict == "proved" else {}
        elif about == "unbiased":
            found[key] = "unbiased" if verdict == "proved" else "open", result.claim.id
        elif about == "conservative":
            status: Status = "conservative" if verdict == "proved" else "neither" if verdict == "refuted" else "open"
            found[key] = status, result.claim.id
    return {key: Guarantee(status, id, proved_if.get(key)) for key, (status, id) in found.items()}
