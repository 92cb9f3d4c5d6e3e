"""Verifying the catalogue, or a theory file in its place: in one call, or as one pytest test for each claim."""

from collections.abc import Callable, Iterable
from os import PathLike

from ...derivations import CATALOGUE, Claim, as_text
from ...estimators import InputError
from ..models.random_cases import DEFAULT_SEED
from . import verdicts
from .prove import DEFAULT_SECONDS, depth_for
from .routes import QUICK, THOROUGH
from .sweep import DEFAULT_UNITS, sweep
from .theories import Theory, load
from .verdicts import Result


def verify(
    *prefixes: str,
    theory: str | PathLike[str] | Theory | None = None,
    thorough: bool = False,
    max_units: int | None = None,
    seconds: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = 1,
    progress: Callable[[str], None] = lambda id: None,
) -> list[Result]:
    """Verify the claims whose id begins with any of the prefixes, or all of them: the catalogue's, or a theory file's.

    ``thorough`` deepens each route, and sweeps every design of up to 8 units. ``max_units`` sweeps to another size.
    ``seconds`` are allowed to each route of a theory's claim: 20, or ten times that if it is thorough.

    >>> verify("finite.block.variance")[0].verdict
    'proved'
    """
    if theory is None:
        if seconds is not None:
            raise InputError("The catalogue is verified with no time limit. Give one with a theory file alone.")
        return verdicts.verify(
            *prefixes, thorough=thorough, max_units=max_units, seed=seed, jobs=jobs, progress=progress
        )
    theory = theory if isinstance(theory, Theory) else load(theory)
    seconds = DEFAULT_SECONDS * (10 if thorough else 1) if seconds is None else seconds
    claims, depth, swept = select(prefixes, theory), depth_for(seconds, THOROUGH if thorough else QUICK), None
    if thorough or max_units is not None:
        standing = [claim for claim in claims if claim.expected != "refuted"]
        swept = sweep(standing, DEFAULT_UNITS if max_units is None else max_units, jobs=jobs, progress=progress)
    found = []
    for result in verdicts.results(claims, depth, seed=seed, jobs=jobs, catalogue=theory.claims, swept=swept):
        progress(result.claim.id)
        found.append(result)
    return found


def select(prefixes: Iterable[str], theory: Theory | None) -> list[Claim]:
    """A theory with no claims is refused, as it would pass with nothing verified."""
    if theory and not theory.claims:
        raise InputError(f'{theory.path} has no claim. Add a table such as [claim.first] with states = "...".')
    return verdicts.select(prefixes, theory.claims if theory else CATALOGUE)


def theory_tests(
    path: str | PathLike[str], *, seconds: float = DEFAULT_SECONDS, seed: int = DEFAULT_SEED
) -> Callable[[str], None]:
    """A pytest test for each claim of a theory file: ``test_theory = theory_tests("mine.toml")``."""
    import pytest

    theory, depth = load(path), depth_for(seconds)

    @pytest.mark.parametrize("claim", [claim.id for claim in select((), theory)])
    def test(claim: str) -> None:
        __tracebackhide__ = True
        (result,) = verdicts.results([theory.claims[claim]], depth, seed=seed, catalogue=theory.claims)
        if not result.as_recorded:
            raise AssertionError(_failure(result, theory))

    return test


def _failure(result: Result, theory: Theory) -> str:
    claim, finding = result.claim, result.finding
    lines = [
        f"{claim.id} is {result.verdict}, and is expected to be {claim.expected}.",
        *map(as_text, claim.statement.conclusions),
        *(f"{name}: {route.summary}" for name, route in finding.routes.items()),
        *(f"It uses {id}, which is not proved." for id in finding.unsupported_by),
        *["The routes disagree, which is a fault in blockproof."] * finding.routes_disagree,
        f"To see it all: blockproof verify --theory {theory.path} {claim.id}",
    ]
    return "\n  ".join(lines)
