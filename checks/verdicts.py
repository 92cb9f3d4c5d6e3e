"""Verdicts: what the three routes together establish about a statement, and about the catalogue."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

from ..derivations import CATALOGUE, Claim
from ..derivations.statement import Statement, Verdict
from ..estimators import InputError
from ..estimators.registry import Statistic
from . import routes
from .instances import Counterexample
from .routes import QUICK, THOROUGH, Depth, Evidence
from .search import DEFAULT_SEED


@dataclass(frozen=True)
class Finding:
    """The evidence of each route on one statement. The verdict follows from it."""

    statement: Statement
    routes: Mapping[str, Evidence]
    #: The claims that it rests on and that are not proved.
    unsupported_by: tuple[str, ...] = ()

    @property
    def counterexample(self) -> Counterexample | None:
        return next((route.counterexample for route in self.routes.values() if route.counterexample), None)

    @property
    def routes_disagree(self) -> bool:
        """A proof beside a counterexample: the prover, a formula or an estimator's code is wrong."""
        return self.routes["algebra"].status == "holds" and self.counterexample is not None

    @property
    def verdict(self) -> Verdict:
        if self.counterexample is not None:
            return "refuted"
        # A proof counts once some model has met the hypotheses and agreed with it.
        seen = any(self.routes[name].status == "holds" for name in ("enumeration", "properties"))
        if not seen or self.unsupported_by:
            return "undecided"
        return "proved" if self.routes["algebra"].status == "holds" else "checked"


@dataclass(frozen=True)
class Result:
    """A claim of the catalogue, and what was found."""

    claim: Claim
    finding: Finding

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict

    @property
    def as_recorded(self) -> bool:
        """Whether the routes agree, on the verdict that the catalogue records."""
        return self.verdict == self.claim.expected and not self.finding.routes_disagree


def examine(
    statement: Statement, depth: Depth = QUICK, *, seed: int = DEFAULT_SEED, code: Mapping[str, Statistic] | None = None
) -> Finding:
    """Run the three routes. ``code`` stands in for registered estimators, by name."""
    proof = routes.algebra(statement)
    listed = routes.enumeration(statement, depth, hunt=proof.status != "holds", code=code)
    drawn = routes.properties(statement, depth, seed=seed, code=code, pinned=listed.counterexample)
    return Finding(statement, {"algebra": proof, "enumeration": listed, "properties": drawn})


def select(prefixes: Iterable[str] = (), catalogue: Mapping[str, Claim] = CATALOGUE) -> list[Claim]:
    """The claims whose id begins with any of the prefixes; with none, all."""
    chosen = set()
    for prefix in list(prefixes) or [""]:
        matches = [id for id in catalogue if id.startswith(prefix)]
        if not matches:
            close = get_close_matches(prefix, catalogue, n=1)
            hint = f"Did you mean {close[0]}?" if close else "`blockproof verify --list` shows the ids."
            raise InputError(f"No claim's id begins with {prefix!r}. {hint}")
        chosen.update(matches)
    return [claim for id, claim in catalogue.items() if id in chosen]


def results(
    claims: Iterable[Claim],
    depth: Depth = QUICK,
    *,
    seed: int = DEFAULT_SEED,
    code: Mapping[str, Statistic] | None = None,
    catalogue: Mapping[str, Claim] = CATALOGUE,
) -> Iterator[Result]:
    """The result of each claim in turn. Those that it rests on are examined too, and it falls if they do."""
    known: dict[str, Result] = {}

    def result(claim: Claim) -> Result:
        if claim.id not in known:
            fallen = tuple(id for id in claim.rests_on if result(catalogue[id]).verdict != "proved")
            finding = examine(claim.statement, depth, seed=seed, code=code)
            known[claim.id] = Result(claim, replace(finding, unsupported_by=fallen))
        return known[claim.id]

    return map(result, claims)


def verify(*prefixes: str, thorough: bool = False, seed: int = DEFAULT_SEED) -> list[Result]:
    """Verify the claims whose id begins with any of the prefixes, or all of them.

    >>> [result.verdict for result in verify("finite.block.variance")]
    ['proved']
    """
    return list(results(select(prefixes), THOROUGH if thorough else QUICK, seed=seed))
