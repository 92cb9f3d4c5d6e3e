"""Seeded random search through Hypothesis, which leaves no files behind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, configuration, given, settings
from hypothesis.strategies import SearchStrategy

DEFAULT_SEED = 0

_Case = TypeVar("_Case")
_Failure = TypeVar("_Failure")


class _Found(Exception):
    pass


def search(
    cases: SearchStrategy[_Case], failure: Callable[[_Case], _Failure | None], *, examples: int, seed: int
) -> _Failure | None:
    """The failure of the smallest failing case found, or None."""
    found: list[_Failure] = []

    @hypothesis.seed(seed)
    @settings(
        max_examples=examples,
        database=None,
        derandomize=False,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @given(cases)
    def test(case: _Case) -> None:
        if (result := failure(case)) is not None:
            found.append(result)
            raise _Found

    with _scratch_home():
        try:
            test()
        except (_Found, hypothesis.errors.Flaky):
            if not found:
                raise
    return found[-1] if found else None


@contextmanager
def _scratch_home() -> Iterator[None]:
    with TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(None)
