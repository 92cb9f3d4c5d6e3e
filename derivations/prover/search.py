"""The order of the search: lemmas first, then case by case, and in each case the cheap moves before the dear."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from ...kernel.terms import ZERO, Term, make, minus, negation
from ..notation.translation import Translation
from .building import CENTRAL, opened, plus, subterms
from .case import Case, Goals
from .facts import Fact, Part, by, combined
from .moments import moments_of
from .scopes import Attempt, Splits, Work
from .stops import Left, Split, Stuck
from .tidying import Tidying
from .unknowns import Unknowns, with_room

#: The least that one attempt counts for, in the work of a search.
_AN_ATTEMPT = 2000
_Tree = dict[tuple[Term, tuple[Term, ...]], Term]


class Search:
    def __init__(self, translation: Translation) -> None:
        framework = translation.statement.framework
        self.translation, self._work = translation, Work()
        self.tidying = Tidying(translation, moments_of(framework, translation.framework != framework))
        #: The conditions of each case that was not shown to be empty.
        self.inhabited: list[tuple[Term, ...]] = []

    def conclusions(self) -> list[Fact]:
        """A fact for each. The lemmas may add up to the conclusion, or else serve as hypotheses."""
        translation, lemmas = self.translation, self._lemmas()
        goals = Goals(translation.conclusions, translation.hypotheses, translation.provisos)
        self.inhabited.clear()
        if lemmas and len(goals.conclusions) == 1:
            with suppress(Stuck):
                return [self._as_a_sum(goals, goals.conclusions[0], lemmas)]
        if lemmas:
            with suppress(Stuck):
                return self._cases(goals, (), {}, most_effort=0)
        return self._cases(goals._replace(lemmas=lemmas), (), {})

    def _lemmas(self) -> tuple[Fact, ...]:
        """Each has cases of its own. One that the hypotheses do not give is of no use, and does no harm."""
        translation, proved = self.translation, list[Fact]()
        for formula, provisos in map(translation.condition, translation.statement.lemmas):
            allowed = tuple(each for each in provisos if each in translation.provisos)
            for earlier in dict.fromkeys([(), (*proved,)]):
                with suppress(Stuck):
                    [fact] = self._cases(Goals((formula,), translation.hypotheses, allowed, earlier), (), {})
                    proved.append(fact.noted(Part.LEMMAS, "These lemmas are each proved on their own"))
                    break
        return (*proved,)

    def _as_a_sum(self, goals: Goals, goal: Term, lemmas: Sequence[Fact]) -> Fact:
        """What is left once the lemmas are taken off has none of their cases."""
        if goal.op == "all":
            member, body = opened(goal)
            return by("generalise", member, self._as_a_sum(goals, body, lemmas))
        parts = [fact for lemma in lemmas for fact in _instances(lemma) if fact.op in ("==", goal.op, ">=")]
        if goal.op not in ("==", ">=") or not all(fact.op in ("==", goal.op) for fact in parts):
            raise Stuck
        rest = self.tidying.normal(minus(minus(*goal.parts), plus(*(fact.gap for fact in parts))))
        [left] = self._cases(goals._replace(conclusions=(make(goal.op, rest.right, ZERO),)), (), {}, most_effort=1)
        return combined(goal, *parts, rest, left)

    def _cases(self, goals: Goals, conditions: tuple[Term, ...], splits: _Tree, most_effort: int = 2) -> list[Fact]:
        """A fact for each conclusion, under some conditions on the design."""
        effort = 0
        while True:
            self._work.spend(_AN_ATTEMPT)
            try:
                return with_room(partial(self._attempt, goals, conditions, splits, effort))
            except Stuck as stop:
                folded = isinstance(stop, Left) and any(t.label in (CENTRAL, "V_k") for t in subterms(stop.relation))
                if effort == most_effort or (effort and not folded):
                    raise
                effort += 1
            except Split as split:
                if split.index is None:
                    sides = split.condition, negation(split.condition)
                    proofs = [self._cases(goals, (*conditions, side), splits, most_effort) for side in sides]
                    pairs = zip(*proofs, strict=True)
                    return [by("cases", *map(partial(by, "discharge"), sides, pair)) for pair in pairs]
                splits[split.index, split.path] = split.condition

    def _attempt(
        self, goals: Goals, conditions: tuple[Term, ...], splits: Splits, effort: int, room: int
    ) -> list[Fact]:
        translation, moments = self.translation, self.tidying.moments
        attempt = Attempt(
            translation.framework,
            translation.indices,
            moments.reading(),
            Unknowns(room),
            splits=dict(splits),
            random_design=translation.indices["design"] in translation.random,
            summaries=moments.summaries,
            variances=moments.variances,
            work=self._work,
            deep=effort > 0,
            deepest=effort > 1,
        )
        case = Case(self.tidying, attempt, conditions)
        facts = case.conclude(goals)
        self.inhabited += [] if case.root.absurd else [conditions]
        return facts


def _instances(fact: Fact) -> Iterator[Fact]:
    while fact.op == "all":
        fact = by("instantiate", opened(fact.formula)[0], fact)
    if fact.op != "implies":
        yield fact
