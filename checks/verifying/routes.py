"""The three routes to a verdict: algebra, enumeration with symbolic outcomes, and random properties."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import chain, count, islice
from random import Random
from typing import Literal

from flint import fmpq
from hypothesis import strategies as st

from ...derivations.deadline import check_time
from ...derivations.notation.statement import Statement
from ...derivations.prover import Step, derive
from ...enumeration.exact import to_flint
from ...enumeration.populations import Population
from ...enumeration.samples import Model
from ...estimators import UndefinedError
from ...estimators.algebra.arithmetic import Value
from ...estimators.algebra.definite import negative_direction
from ...estimators.registry import Statistic
from ..models.conditions import admits
from ..models.counterexamples import Counterexample, Instance
from ..models.pools import Pool, admissible, extremes, wider
from ..models.quadratic_forms import Point, matrix_of, shrink, sparse_points, whole_points
from ..models.random_cases import DEFAULT_SEED, any_of, search
from ..models.symbol_values import NotDefined
from ..models.values import COMPARE, NotPolynomial


@dataclass(frozen=True)
class Depth:
    """How far the two concrete routes go."""

    #: The most pairs of a sample and an assignment in one model.
    max_cases: int
    #: How many of the smallest structures enumeration takes, beside the smallest with each feature.
    smallest: int
    #: The same, when it is looking for a counterexample because the algebra did not close.
    hunting: int
    #: How many models Hypothesis draws.
    examples: int
    #: Whether the algebra runs on a claim that is on record as refuted and has been: a test of the prover.
    prove_the_refuted: bool = False
    #: How many larger designs enumeration takes, when it is hunting or no small one meets the hypotheses.
    #: If any, it also takes a few extreme ones, even beside a proof.
    wider: int = 0
    #: The seconds allowed to each route.
    seconds: float = math.inf
    #: The most digits in an exact number.
    digits: float = math.inf


QUICK = Depth(max_cases=300, smallest=4, hunting=80, examples=20)
THOROUGH = Depth(max_cases=1500, smallest=60, hunting=400, examples=200, prove_the_refuted=True)

_Case = tuple[Instance, tuple[Value, ...]]

#: The outcomes that are drawn, simplest first.
_OUTCOMES = [
    *dict.fromkeys(Fraction(top, bottom) for bottom in (1, 2, 3, 7) for top in sorted(range(-19, 20), key=abs))
]


@dataclass(frozen=True)
class Evidence:
    """What one route found. ``open`` means that it established nothing."""

    status: Literal["holds", "fails", "open"]
    summary: str
    #: The designs or random models on which the statement was seen to hold.
    count: int = 0
    steps: tuple[Step, ...] = ()
    counterexample: Counterexample | None = None
    out_of_time: bool = False
    #: The JSON that the kernel accepted.
    certificate: str | None = field(default=None, repr=False)
    theorem: str | None = field(default=None, repr=False)


def algebra(statement: Statement) -> Evidence:
    """Prove the statement for any number of blocks of any sizes."""
    proof = derive(statement)
    if proof.closed:
        summary = "the kernel accepted a proof for any number of blocks, of any sizes"
        return Evidence("holds", summary, steps=proof.steps, certificate=proof.certificate, theorem=proof.theorem)
    return Evidence("open", f"not closed: {proof.obstacle}")


def enumeration(
    statement: Statement, depth: Depth = QUICK, *, hunt: bool = True, code: Mapping[str, Statistic] | None = None
) -> Evidence:
    """Decide the statement for all outcomes on small designs, by running the estimators on symbols."""
    decided: list[Instance] = []
    for structure in _structures(statement, depth, hunt):
        with suppress(NotDefined):
            outcome = decide(instance := Instance(statement, structure, code))
            if isinstance(outcome, Counterexample):
                return Evidence("fails", f"fails on {_describe(structure)}", len(decided), (), outcome)
            decided += [instance] * outcome
    if not decided:
        return Evidence("open", "no small design could be decided")
    largest = max((each.structure for each in decided), key=lambda structure: structure.cases)
    cases = sum(each.listed for each in decided)
    designs, run = (
        f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in ((len(decided), "design"), (cases, "case"))
    )
    summary = f"holds for all outcomes on {designs}, up to {_describe(largest)} ({run})"
    return Evidence("holds", summary, len(decided))


def _structures(statement: Statement, depth: Depth, hunt: bool) -> Iterator[Model]:
    pool = admissible(statement, depth.max_cases)
    yield from pool.smallest(depth.hunting if hunt else depth.smallest)
    if depth.wider:
        yield from extremes(statement)
    if depth.wider and (hunt or not pool.members):
        yield from wider(statement, depth.wider)[: None if hunt else 3]


def decide(instance: Instance) -> Counterexample | bool:
    """A counterexample on this structure; True if there is none for any outcomes; False if that is unknown."""
    try:
        each = (_suspects(gap, operator, instance.dimension) for gap, operator in instance.gaps())
        suspects = list(islice((points for points in each if points is not None), 10))
    except (NotPolynomial, UndefinedError):
        suspects = [islice(sparse_points(instance.dimension), 100)]
    for point in chain.from_iterable(suspects):
        with suppress(NotDefined):
            if found := instance.failure(point):
                return found
    if suspects or not instance.on_outcomes:
        return not suspects
    for point in islice(sparse_points(instance.dimension), 100):  # do any outcomes meet the hypotheses?
        with suppress(NotDefined):
            return instance.failure(point) or True
    return False


def _suspects(gap: Value, operator: str, size: int) -> Iterable[Point] | None:
    """Small points at which a polynomial does not compare with zero as it should; None if there is none at all."""
    compare = COMPARE[operator]
    if isinstance(gap, fmpq) or gap.is_constant():
        holds = compare(gap if isinstance(gap, fmpq) else gap.leading_coefficient(), 0)
        return None if holds else islice(sparse_points(size), 100)
    candidates: Iterable[Point] = sparse_points(size)
    if operator == "==":
        candidates = chain(candidates, ([(i + 2) ** power % 101 for i in range(size)] for power in range(1, 20)))
    elif gap.total_degree() <= 2:
        direction = negative_direction(matrix_of(gap), check_time)
        if direction is None and operator == ">=":
            return None
        if direction is not None:
            *along, constant = direction
            exact = [[x / constant for x in along]] if constant else []
            candidates = chain(candidates, whole_points(along), whole_points([-x for x in along]), exact)

    def fails(point: Sequence[Value]) -> bool:
        check_time()
        return not compare(gap(*map(to_flint, point)), 0)

    return (
        shrink(p, fails) if all(isinstance(x, int) for x in p) else p for p in islice(filter(fails, candidates), 30)
    )


def properties(
    statement: Statement,
    depth: Depth = QUICK,
    *,
    seed: int = DEFAULT_SEED,
    code: Mapping[str, Statistic] | None = None,
    pinned: tuple[Model, Sequence[Value]] | None = None,
) -> Evidence:
    """Test the statement with ``==`` on designs and rational outcomes that Hypothesis draws.

    A ``pinned`` model, with its free values, runs first.
    """
    if pinned is not None:
        model, free = pinned
        with suppress(NotDefined):
            values = [*map(to_flint, (*model.outcomes, *free))]
            if admits(statement, model) and (again := Instance(statement, model, code).failure_at(values)):
                return Evidence("fails", "the counterexample replays in exact rationals", 0, (), again)
    pool = admissible(statement, depth.max_cases)
    if not pool.members:
        return Evidence("open", "no small design meets the hypotheses")
    run: dict[_Case, Counterexample | None] = {}

    def failure(case: _Case) -> Counterexample | None:
        if case not in run:
            with suppress(NotDefined):
                run[case] = case[0].failure(case[1])
        return run.get(case)

    found = search(_cases(statement, pool, code), failure, examples=depth.examples, seed=seed)
    passed = sum(each is None for each in run.values())
    if found:
        found = _simplest(next(case for case, each in run.items() if each is found), failure) or found
        return Evidence("fails", f"fails on {_describe(found.model)}", passed, (), found)
    if not passed:
        return Evidence("open", "no drawn model met the hypotheses")
    return Evidence("holds", f"holds exactly on {passed} drawn models (seed {seed})", passed)


def _simplest(case: _Case, failure: Callable[[_Case], Counterexample | None]) -> Counterexample | None:
    """Give each outcome in turn a simpler value, if the case then still fails."""
    instance, point = case
    for place in range(len(point)):
        simpler = _OUTCOMES[: min(_OUTCOMES.index(point[place]), 5)]
        trials = ((*point[:place], value, *point[place + 1 :]) for value in simpler)
        point = next((trial for trial in trials if failure((instance, trial))), point)
    return failure((instance, point))


def _cases(statement: Statement, pool: Pool, code: Mapping[str, Statistic] | None) -> st.SearchStrategy[_Case]:
    instance_of = cache(lambda structure: Instance(statement, structure, code))
    kinds = any_of([*map(any_of, (pool.members, *pool.by_feature.values()))])
    # A toss costs more than the arithmetic, so Hypothesis draws a seed for the outcomes. A few of them give ties.
    weight, seed = any_of(range(1, 5)), any_of(range(2**12))
    outcomes = any_of([_OUTCOMES[:3], _OUTCOMES[:9], _OUTCOMES, _OUTCOMES])

    @st.composite
    def build(draw: st.DrawFn) -> _Case:
        structure, size = draw(draw(kinds)), 0
        if isinstance(structure, Population):
            structure = structure.reweighted(draw(weight) for _ in count())
        instance = instance_of(structure)
        with suppress(NotDefined):
            size = instance.dimension
        return instance, tuple(Random(draw(seed)).choices(draw(outcomes), k=size))

    return build()


def _describe(structure: Model) -> str:
    designs = structure.designs
    return str(designs[0]) if len(designs) == 1 else f"a population with {len(designs)} designs"
