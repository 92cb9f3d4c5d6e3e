"""One attempt at one case of a statement: learn what is assumed, and then prove each conclusion."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement

from ...kernel.algebra import SIGNS
from ...kernel.frameworks import FRAMEWORKS
from ...kernel.terms import FALSE, MINUS_ONE, ONE, ZERO, Term, bind, make, minus, negation, power
from ..notation import symbols as s
from . import inequalities, lemmas, signs, sums
from .building import above, as_group_total, equal, indicator, is_design, opened, plus, subterms
from .facts import Fact, against_zero, algebra, by, clash, combined, evident
from .hypotheses import instances, settle
from .moments import BY_SIZE
from .scopes import Attempt, Scope, Splits
from .stops import Stuck
from .tidying import Tidying, means_in
from .unknowns import Unknowns
from .vanishing import vanishing


class Case:
    def __init__(
        self, tidying: Tidying, conditions: tuple[Term, ...], splits: Splits, room: int, *, deep: bool
    ) -> None:
        self._tidying, self._translation, self._moments = tidying, tidying.translation, tidying.moments
        translation, moments = self._translation, self._moments
        self._indices = translation.indices
        stated = [*subterms(*translation.hypotheses, *translation.conclusions)]
        self._keys = {group[2] for group in map(as_group_total, stated) if group and group[0] is self._indices["block"]}
        regroup = (
            {"regroup": partial(sums.averaged_in_groups, key=next(iter(self._keys)))}
            if deep and len(self._keys) == 1
            else {}
        )
        random_design = self._indices["design"] in translation.random
        attempt = Attempt(
            translation.framework,
            self._indices,
            moments.reading(**regroup),
            Unknowns(room),
            dict(splits),
            random_design,
            moments.variances,
            deep,
        )
        self.root = Scope(attempt, conditions=conditions)

    def conclude(self) -> list[Fact]:
        """A fact for each conclusion. It may instead ask for a split, or be stuck."""
        root, translation = self.root, self._translation
        root.read(translation.term(s.n_k))
        root.attempt.learning = True
        root.given[:0] = self._moments.axioms()
        for count in (s.K, s.n) if not root.attempt.random_design else ():
            root.read(translation.term(count))
        assumed = [by("assume", each) for each in translation.hypotheses]
        self._learn(fact for fact in assumed if is_design(fact.formula))
        self._learn(self._of_population())
        self._learn(by("assume", each) for each in translation.provisos)
        self._learn(fact for fact in assumed if not is_design(fact.formula))
        self._learn(self._lemmas())
        root.attempt.learning = False
        root.forget(shapes=True)
        try:
            return [self._prove(root, conclusion) for conclusion in translation.conclusions]
        except Stuck:
            for kind in root.walk() if root.attempt.deep else ():
                if kind.parent and kind.index is self._indices["block"] and not (kind.absurd or kind.present):
                    signs.decide(kind.parent, above(kind.count))
            raise

    def _learn(self, facts: Iterator[Fact]) -> None:
        settle(self.root, thoroughly=False)
        for fact in facts:
            for scope, relation in instances(self.root, fact):
                if relation.op == "==" and not is_design(relation.formula) and relation.left.op != "^":
                    relation = self._tidied(relation)
                    for place, zero in [*vanishing(scope, relation)]:
                        place.given.append(zero)
                    settle(self.root, thoroughly=False)
                scope.given.append(relation)
            settle(self.root, thoroughly=False)
        settle(self.root)

    def _settle(self) -> None:
        self.root.attempt.learning = True
        settle(self.root)
        self.root.attempt.learning = False
        self.root.forget()

    def _tidied(self, equation: Fact) -> Fact:
        if tidy := self._tidy(equation.gap):
            return combined(equal(tidy.right), equation, (MINUS_ONE, tidy))
        return against_zero(equation)

    def _tidy(self, term: Term) -> Fact | None:
        means = means_in(term)
        return self._tidying.tidy(term) if "assignment" in means and "design" not in means else None

    def _of_population(self) -> Iterator[Fact]:
        """What the axioms say of the whole sample, where the design is drawn."""
        framework, design = self._translation.framework, self._indices["design"]
        if not self.root.attempt.random_design:
            return
        yield by("members", design, framework=framework)
        yield by("generalise", design, by("fixed", design, self._indices["block"], framework=framework))
        for pair in combinations_with_replacement((s.Y_c, s.Y_t), 2) if framework == "srs" else ():
            yield by("sampled", *map(self._translation.term, pair), framework=framework)

    def _lemmas(self) -> Iterator[Fact]:
        """What holds for reasons that no normal form sees. Each goes straight to the scope that it is about."""
        root, block, term = self.root, self._indices["block"], self._translation.term
        for home in root.live(self._indices["design"]):
            size = term(s.n_k)
            if "block" in FRAMEWORKS[root.attempt.framework].drawn:
                same = sums.constant_key(home, block, size)
                for parameter in map(term, BY_SIZE) if same or size in self._keys else ():
                    home.solved[parameter] = lemmas.averaged(
                        root.attempt.framework, parameter, block, parameter.label, same
                    )
                    home.forget(parameter if parameter in home.unknowns.numbers else None)
            for kind in home.live(block) if root.attempt.deep else ():
                kind.given += self._lone_arms(kind)
        yield from ()

    def _lone_arms(self, kind: Scope) -> Iterator[Fact]:
        """An arm of one unit has no spread."""
        unit, treated = self._indices["unit"], self._translation.term(s.Z).parts[0].parts[0]
        for arm, outcome in ((treated, s.Y_t), (negation(treated), s.Y_c)):
            count, y = bind(unit, indicator(arm)), self._translation.term(outcome)
            if kind.value(count).is_one():
                one = kind.show(equal(count, ONE))
                first, second = (lemmas.alone(unit, [arm], one, each) for each in (y, power(y, 2)))
                goal = equal(minus(second.right, power(first.right, 2)))
                same = combined(goal, (MINUS_ONE, second), (plus(y, first.right), first))
                yield lemmas.lifted(unit, [arm], algebra(above(count), ONE, [one]), same)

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
        gap, wanted = minus(*goal.parts), SIGNS[goal.op]
        if goal.op != "==" and gap.op != "+" and (known := signs.by_shape(scope, gap)).signs <= wanted:
            return evident(goal, known.facts)
        tidy = self._tidy(gap)
        term = tidy.right if tidy else gap
        scope.read(term)
        self._settle()
        for each in scope.chain:
            if each.absurd:
                return by("absurd", goal, each.absurd)
        if goal.op == "==":
            if scope.value(term):
                raise Stuck("the two sides have different normal forms")
            zero = scope.show(equal(term))
            return combined(goal, *filter(None, [tidy]), zero)
        for find in (signs.of_term, inequalities.sign):
            if (known := find(scope, term)).signs <= wanted:
                fact = evident(make(goal.op, term, ZERO), known.facts)
                return combined(goal, *filter(None, [tidy]), fact)
        raise Stuck("no certificate was found for the inequality")


def _opposed(one: Fact, other: Fact) -> Fact:
    """The contradiction between a relation and its negation."""
    return (
        clash(one.gap, [one, other])
        if "=" in one.op[0] + other.op[0]
        else algebra(FALSE, plus(one.gap, other.gap), [one, other])
    )
