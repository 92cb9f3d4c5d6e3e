"""The order of the search: lemmas first, then case by case, and in each case the cheap moves before the dear."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...kernel.terms import STAGES, ZERO, Term, make, minus, negation
from ..notation.translation import Translation
from .building import CENTRAL, opened, plus, subterms
from .case import Case, Goals
from .facts import Fact, Part, by, combined, in_this_sample, linear
from .moments import moments_of
from .scopes import Attempt, Splits, Work
from .stops import Left, Split, Stuck
from .tidying import Tidying, means_in
from .unknowns import Unknowns, with_room

#: The least that one attempt counts for, in the work of a search.
_AN_ATTEMPT = 2000
#: What needs no axiom on samples serves every framework with the same indices, so it is kept.
_OF_ONE_SAMPLE: dict[Goals, Fact] = {}
_Tree = dict[tuple[Term, tuple[Term, ...]], Term]


class Search:
    def __init__(self, translation: Translation) -> None:
        framework, arms = translation.statement.framework, translation.statement.arms
        self.translation, self._work = translation, Work()
        self.tidying = Tidying(translation, moments_of(framework, translation.framework != framework, arms))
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
        for lemma in translation.statement.lemmas:
            formula, provisos = translation.condition(lemma)
            goals = Goals((formula,), translation.hypotheses, (*(p for p in provisos if p in translation.provisos),))
            needed = Translation(replace(translation.statement, conclusions=(lemma,), assuming=())).hypotheses
            alone = goals._replace(hypotheses=(*(each for each in goals.hypotheses if each in needed),))
            ways = (
                partial(self._in_every_sample, alone),
                *[partial(self._cases, alone, (), {}, most_effort=0)] * (alone != goals),
                partial(self._cases, goals, (), {}),
                *[partial(self._cases, goals._replace(lemmas=(*proved,)), (), {})] * bool(proved),
            )
            for way in ways:
                self._work = Work()
                with suppress(Stuck):
                    proved.append(way()[0].noted(Part.LEMMAS, "These lemmas are each proved on their own"))
                    break
        self._work = Work()
        return (*proved,)

    def _in_every_sample(self, goals: Goals) -> list[Fact]:
        """That a mean is 0, or not negative, as the mean over assignments is so whatever the design and the sample."""
        [goal] = goals.conclusions
        if goal.op == "all" and goal.sort in STAGES:
            stage, body = opened(goal)
            return [by("generalise", stage, *self._in_every_sample(goals._replace(conclusions=(body,))))]
        if goal.op not in ("==", ">=") or goal.parts[1] is not ZERO:
            raise Stuck
        if (mean := goal.parts[0]).op == "total" and mean.sort in STAGES and mean.sort != "assignment":
            stage, body = opened(mean)
            return [linear(stage, *self._in_every_sample(goals._replace(conclusions=(make(goal.op, body, ZERO),))))]
        if not means_in(goal) <= {"assignment"}:
            raise Stuck
        here = {each: in_this_sample(by("assume", each)) for each in (*goals.hypotheses, *goals.provisos)}
        assumed, provisos = (tuple(here[each].formula for each in part) for part in (goals.hypotheses, goals.provisos))
        goals = Goals((goal,), assumed, provisos)
        if goals not in _OF_ONE_SAMPLE:
            if len(_OF_ONE_SAMPLE) >= 64:
                _OF_ONE_SAMPLE.clear()
            [_OF_ONE_SAMPLE[goals]] = self._cases(goals, (), {}, most_effort=0, one_design=True)
        fact = _OF_ONE_SAMPLE[goals]
        for each in here.values():
            if each.rule != "assume" and each.formula in fact.sequent.hypotheses:
                fact = by("apply", by("discharge", each.formula, fact), each)
        return [fact]

    def _as_a_sum(self, goals: Goals, goal: Term, lemmas: Sequence[Fact]) -> Fact:
        """What is left once the lemmas are taken off has none of their cases."""
        if goal.op == "all":
            member, body = opened(goal)
            return by("generalise", member, self._as_a_sum(goals, body, lemmas))
        parts = [fact for lemma in lemmas for fact in _instances(lemma) if fact.op in ("==", goal.op, ">=")]
        if goal.op not in ("==", ">=") or not all(fact.op in ("==", goal.op) for fact in parts):
            raise Stuck
        rest = self.tidying.normal(minus(minus(*goal.parts), plus(*(fact.gap for fact in parts))))
        goals = goals._replace(conclusions=(make(goal.op, rest.right, ZERO),))
        for each in dict.fromkeys([goals._replace(hypotheses=(), provisos=()), goals]):
            with suppress(Stuck):
                return combined(goal, *parts, rest, *self._cases(each, (), {}, most_effort=1))
        raise Stuck

    def _cases(
        self,
        goals: Goals,
        conditions: tuple[Term, ...],
        splits: _Tree,
        most_effort: int = 2,
        *,
        one_design: bool = False,
    ) -> list[Fact]:
        """A fact for each conclusion, under some conditions on the design."""
        effort = 0
        while True:
            self._work.spend(_AN_ATTEMPT)
            try:
                return with_room(partial(self._attempt, goals, conditions, splits, effort, one_design))
            except Stuck as stop:
                folded = isinstance(stop, Left) and any(t.label in (CENTRAL, "V_k") for t in subterms(stop.relation))
                if effort == most_effort or (effort and not folded):
                    raise
                effort += 1
            except Split as split:
                if split.index is None:
                    sides = split.condition, negation(split.condition)
                    proofs = [
                        self._cases(goals, (*conditions, side), splits, most_effort, one_design=one_design)
                        for side in sides
                    ]
                    pairs = zip(*proofs, strict=True)
                    return [by("cases", *map(partial(by, "discharge"), sides, pair)) for pair in pairs]
                splits[split.index, split.path] = split.condition

    def _attempt(
        self, goals: Goals, conditions: tuple[Term, ...], splits: Splits, effort: int, one_design: bool, room: int
    ) -> list[Fact]:
        translation, moments = self.translation, self.tidying.moments
        attempt = Attempt(
            translation.framework,
            translation.indices,
            moments.reading(),
            Unknowns(room),
            splits=dict(splits),
            random_design=translation.indices["design"] in translation.random and not one_design,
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
