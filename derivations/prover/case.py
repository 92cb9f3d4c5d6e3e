"""One attempt at one case of a statement: learn what is assumed, and then prove each conclusion."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

from sympy import S

from ...kernel.algebra import SIGNS
from ...kernel.frameworks import FRAMEWORKS
from ...kernel.terms import FALSE, MINUS_ONE, ONE, ZERO, Term, make, minus, negation, symbol
from ..notation import symbols as s
from ..notation.translation import Translation
from . import counting, lemmas, signs, sums
from .building import above, as_group_total, equal, is_design, opened, plus, subterms, times
from .facts import Fact, against_zero, algebra, by, clash, combined, evident, linear
from .hypotheses import instances, settle
from .inequalities import compared
from .moments import BY_SIZE
from .scopes import Attempt, Scope
from .stops import Left, Split, Stuck
from .tidying import Tidying, means_in
from .vanishing import vanishing


class Goals(NamedTuple):
    """What is to be shown, and from what."""

    conclusions: tuple[Term, ...]
    hypotheses: tuple[Term, ...]
    provisos: tuple[Term, ...]
    lemmas: tuple[Fact, ...] = ()


class Case:
    def __init__(self, tidying: Tidying, attempt: Attempt, conditions: tuple[Term, ...]) -> None:
        self._tidying, self._translation, self._indices = tidying, tidying.translation, attempt.indices
        stated = subterms(*self._translation.hypotheses, *self._translation.conclusions)
        self._keys = {group[2] for group in map(as_group_total, stated) if group and group[0] is self._indices["block"]}
        if attempt.deep:
            changes: dict[str, object] = {"central": tidying.moments.central} if attempt.deepest else {}
            if not attempt.deepest and not _looks_inside_blocks(self._translation):
                changes["kept"] = {*tidying.moments.kept, s.V_k.name}
            if len(self._keys) == 1 and not attempt.whole_groups:
                changes["regroup"] = partial(sums.averaged_in_groups, key=next(iter(self._keys)))
            attempt = replace(attempt, reader=tidying.moments.reading(**changes))
        self.root = Scope(attempt, conditions=conditions)

    def conclude(self, goals: Goals) -> list[Fact]:
        """A fact for each conclusion. It may instead ask for a split, or be stuck."""
        root, translation, deep = self.root, self._translation, self.root.attempt.deep
        assumed = [*(by("assume", each) for each in goals.hypotheses), *root.given]
        root.given = [*self._tidying.moments.axioms(), *(fact for fact in root.given if is_design(fact.formula))]
        root.read(translation.term(s.n_k))
        self._learn(self._counts())
        self._learn(fact for fact in assumed if is_design(fact.formula))
        self._learn(self._of_population())
        # That a divisor is not 0 can mostly be shown, and the theorem is the better for not assuming it.
        if deep or root.attempt.whole_groups or not all(map(is_design, goals.provisos)):
            self._learn(by("assume", each) for each in goals.provisos)
        self._learn(fact for fact in assumed if not is_design(fact.formula))
        self._learn(self._of_each_design())
        self._learn(goals.lemmas)
        try:
            return [self._prove(root, conclusion) for conclusion in goals.conclusions]
        except Stuck:
            for kind in root.walk() if deep and not root.attempt.random_design else ():
                if kind.parent and kind.index is self._indices["block"] and not (kind.absurd or kind.present):
                    signs.decide(kind.parent, above(kind.count))
            raise

    def _learn(self, facts: Iterable[Fact]) -> None:
        self.root.attempt.learning = True
        for fact in facts:
            settle(self.root, thoroughly=False)
            for scope, relation in instances(self.root, fact):
                if relation.op == "==" and not is_design(relation.formula) and relation.left.op != "^":
                    relation = self._tidied(relation)
                    for place, zero in [*vanishing(scope, relation)]:
                        place.given.append(zero)
                    settle(self.root, thoroughly=False)
                scope.given += [relation, *self._in_the_mean(relation), *self._over_units(scope, relation)]
        settle(self.root)
        self.root.attempt.learning = False
        self.root.forget(shapes=True)

    def _in_the_mean(self, relation: Fact) -> Iterator[Fact]:
        """What holds in every sample and assignment holds of the mean; and an equation, of its products too."""
        stages = [
            stage for stage in self._translation.random if stage in relation.formula.free and stage.sort != "design"
        ]
        if stages and self.root.attempt.deep and relation.op != "!=":
            fact = against_zero(relation)
            scales = [
                fact.left,
                *map(self._translation.term, (s.Y_t, s.Y_c) * (self._indices["unit"] in fact.left.free)),
            ]
            for each in [
                fact,
                *(evident(equal(times(fact.left, scale)), [fact]) for scale in scales if fact.op == "=="),
            ]:
                for stage in stages:
                    yield (each := linear(stage, each))

    def _over_units(self, scope: Scope, relation: Fact) -> Iterator[Fact]:
        """An inequality on each unit holds of the sum over a block or an arm, and so does its product with another."""
        unit, (treated, control) = self._indices["unit"], map(self._translation.term, (s.Z, s.Z_c))
        if unit in relation.formula.free and relation.op in (">", ">=") and self.root.attempt.deep:
            earlier = [fact for fact in scope.given if unit in fact.formula.free and fact.op in (">", ">=")]
            known = [fact for arm in (treated, control) for fact in signs.by_shape(scope, arm).facts]
            for scale in (ONE, treated, control, *(fact.gap for fact in earlier[-3:])):
                pointwise = times(scale, relation.gap)
                facts = [relation, *earlier, *known]
                yield linear(unit, evident(make(relation.op if scale is ONE else ">=", pointwise, ZERO), facts))

    def _tidied(self, equation: Fact) -> Fact:
        if tidy := self._tidy(equation.gap):
            return combined(equal(tidy.right), equation, (MINUS_ONE, tidy))
        return against_zero(equation)

    def _tidy(self, term: Term) -> Fact | None:
        """A mean over designs is left as it stands, unless its groups need taking apart."""
        if self._indices["design"] in term.free or "design" not in means_in(term):
            return self._tidying.tidy(term) if "assignment" in means_in(term, "design") else None
        return self._tidying.normal(term) if self._keys and "assignment" in means_in(term) else None

    def _counts(self) -> Iterator[Fact]:
        """There are blocks and units. A sum over kinds, any of which may be absent, would not show it."""
        block, axioms = self._indices["block"], self._tidying.moments.axioms()
        size = algebra(above(symbol("n_k", block)), plus(*(each.gap for each in axioms), ONE, ONE), axioms)
        yield algebra(above(minus(size.left, ONE)), plus(*(each.gap for each in axioms), ONE), axioms)
        for fact in axioms[:2]:  # whatever replaces a count keeps its sign
            yield algebra(above(fact.left), plus(fact.gap, ONE), [fact])
        for fact in (linear(block, evident(above(ONE))), linear(block, size)):
            yield by("generalise", self._indices["design"], fact) if self.root.attempt.random_design else fact

    def _of_population(self) -> Iterator[Fact]:
        """What the axioms say of the whole sample, where the design is drawn."""
        framework, design = self._translation.framework, self._indices["design"]
        if self.root.attempt.random_design:
            yield by("members", design, framework=framework)
            yield by("generalise", design, by("fixed", design, self._indices["block"], framework=framework))
            for pair in combinations_with_replacement((s.Y_c, s.Y_t), 2) if framework == "srs" else ():
                yield by("sampled", *map(self._translation.term, pair), framework=framework)

    def _of_each_design(self) -> list[Fact]:
        """What no normal form sees: strata of one size are alike, and an arm of one unit has no spread."""
        framework, block, term = self._translation.framework, self._indices["block"], self._translation.term
        for home in self.root.live(self._indices["design"]):
            same = "block" in FRAMEWORKS[framework].drawn and sums.constant_key(home, block, term(s.n_k))
            if same or (same is None and term(s.n_k) in self._keys):
                for parameter in (each for each in map(term, BY_SIZE) if not home.equation(each)):
                    home.solved[parameter] = lemmas.averaged(framework, parameter, block, parameter.label, same or None)
                    home.forget(parameter if parameter in home.unknowns.numbers else None)
            for kind in home.live(block) if self.root.attempt.deep else ():
                kind.given += counting.lone_arms(kind, self._arms(), [term(s.Y_t), term(s.Y_c)])
        return []

    def _arms(self) -> tuple[Term, Term]:
        """The conditions that a unit is treated, and that it is a control."""
        treated, control = (self._translation.term(each).parts[0] for each in (s.Z, s.Z_c))
        return treated.parts[0], control.parts[0] if control.op == "indicator" else negation(treated.parts[0])

    def _prove(self, scope: Scope, goal: Term) -> Fact:
        if scope.absurd:
            return by("absurd", goal, scope.absurd)
        if goal.op == "all":
            member, body = opened(goal)
            return by("generalise", member, scope.in_each(member, body, lambda kind: self._prove(kind, body)))
        if goal.op != "implies":
            return self._relation(scope, goal)
        condition, consequence = goal.parts
        if (decided := signs.decide(scope, condition)) and decided.formula is not condition:
            return by("discharge", condition, by("absurd", consequence, _opposed(by("assume", condition), decided)))
        return by("discharge", condition, self._prove(scope, consequence))

    def _relation(self, scope: Scope, goal: Term) -> Fact:
        gap = minus(*goal.parts)
        if (
            gap.op != "+"
            and (goal.op != "==" or scope.attempt.deep)
            and (known := signs.by_shape(scope, gap)).signs <= SIGNS[goal.op]
        ):
            return evident(goal, known.facts)
        tidy = self._tidy(gap)
        term = tidy.right if tidy else gap
        self._meet(scope, term)
        if empty := next((each.absurd for each in scope.chain if each.absurd), None):
            return by("absurd", goal, empty)
        if goal.op != "==":
            fact = compared(scope, gap, goal.op, self._tidy)
        else:
            fact = self._zero(scope, term)
            fact = fact and combined(equal(gap), *filter(None, [tidy]), fact)
        if fact:
            return combined(goal, fact) if goal.op != "!=" else evident(goal, [fact])
        if goal.op == ">" and scope.attempt.deep and scope is self.root and not gap.free & {*self._translation.random}:
            self._where_it_is_zero(gap)
        raise Left(make(goal.op, scope.unknowns.product(scope.value(term)), ZERO), scope.conditions)

    def _meet(self, scope: Scope, term: Term) -> None:
        """Reading a term brings in unknowns, of which there may be more to learn."""
        scope.read(term)
        for kind in [*self.root.walk()] if scope.attempt.deep else ():
            if not kind.absurd and kind.kinds(self._indices["block"]) == [kind]:
                kind.given += counting.newton(kind)
        self._learn([])

    def _zero(self, scope: Scope, term: Term) -> Fact | None:
        """By its normal form; or else as it can be neither above 0 nor below."""
        if not scope.value(term):
            return scope.show(equal(term))
        if scope.attempt.deep and scope.bounds_outcomes and (lower := compared(scope, term, ">=", self._tidy)):
            upper = compared(scope, make("*", MINUS_ONE, term), ">=", self._tidy)
            return upper and evident(equal(term), [lower, algebra(make(">=", ZERO, term), upper.left, [upper])])
        return None

    def _where_it_is_zero(self, gap: Term) -> None:
        """If it is not negative, the case in which it is 0 may be empty."""
        outside = not any(each.sort in ("block", "unit") for each in gap.free)
        undecided = not any(gap in condition.parts for condition in self.root.conditions)
        if outside and undecided and compared(self.root, gap, ">=", self._tidy):
            raise Split(equal(gap))


def _looks_inside_blocks(translation: Translation) -> bool:
    """If it does not, Neyman's variance can be one unknown in the place of three."""
    statement, closed = translation.statement, dict.fromkeys((s.V_k, s.est_k, s.tau_k, s.tau_Sk), S.Zero)
    return bool({s.Y_t, s.Y_c} & {*s.reached_from((*statement.conclusions, *statement.hypotheses), closed)})


def _opposed(one: Fact, other: Fact) -> Fact:
    """The contradiction between a relation and its negation."""
    if one.op in ("==", "!="):
        return clash(one.gap, [one, other])
    return algebra(FALSE, plus(one.gap, other.gap), [one, other])
