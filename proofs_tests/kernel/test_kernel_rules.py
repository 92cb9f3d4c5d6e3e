"""Each rule takes true premises to a true conclusion. The premises are built to be true, so the rule always fires."""

from contextlib import suppress
from fractions import Fraction
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernel_models import MODELS, RELATIONS
from kernel_terms import Indices, add, closed_below, eq, ge, gt, implies, ind, inv, mul, ne, over, step, sub, term, x, y

from blockproof.kernel import Rejected
from blockproof.kernel.algebra import sign_of_product, sign_of_sum
from blockproof.kernel.rules import RULES, Sequent
from blockproof.kernel.terms import apart, bind, make, named, power, symbol

OPPOSITE = {"==": ne, "!=": eq, ">=": lambda a, b: gt(b, a), ">": lambda a, b: ge(b, a)}


class Case(Indices):
    """A model, and a value for each index. A method named as a rule gives terms, and premises that are true here."""

    def __init__(self, random):
        super().__init__(random.choice(list(MODELS)))
        self.random, self.model = random, random.choice(MODELS[self.framework])
        self.at = self.model.point(random, *self.every)

    def value(self, each):
        return self.model.value(each, self.at)

    def values(self, member, each):
        return [self.model.value(each, self.at | {member: one}) for one in self.model.members(member, self.at)]

    def any(self, depth=2):
        return self.quantity(self.random, depth)

    def varying(self, members=None):
        member = self.random.choice(members or self.every[1:])
        return member, self.about(member)

    def about(self, member):
        return closed_below(member, add(symbol("f", member), self.quantity(self.random, 1, member)))

    def relation(self, truth=True, sides=None):
        sides = sides or (self.any(), self.any(1))
        ops = [op for op, holds in RELATIONS.items() if holds(*map(self.value, sides)) == truth]
        return make(self.random.choice(ops), *sides)

    def formula(self):
        return self.relation(self.random.random() < 0.5)

    def assume(self):
        return [self.formula()], []

    def discharge(self):
        hypothesis = self.formula()
        other = self.relation() if self.value(hypothesis) else self.formula()
        return [hypothesis], [Sequent(frozenset([hypothesis]), other)]

    def apply(self):
        return [], [implies(premise := self.relation(), self.relation()), premise]

    def generalise(self):
        member, body = self.varying()
        return [member], [ge(body, min(self.values(member, body)))]

    def instantiate(self):
        member, other = self.random.choice([(self.i, self.j), (self.k, self.k2), (self.s, self.s), (self.a, self.a)])
        body = self.about(member)
        return [other], [bind(member, ge(body, min(self.values(member, body))))]

    def cases(self):
        one, goal = self.formula(), self.relation()
        return [], [implies(one, goal), implies(OPPOSITE[one.op](*one.parts), goal)]

    def absurd(self):
        return [self.formula()], [Sequent(frozenset([self.relation(False)]), gt(0, 0))]

    def algebra(self):
        a, b, c = self.any(1), self.any(1), self.any(1)
        if self.value(c) and self.random.random() < 0.5:
            goal = ge(mul(add(power(a, 2), mul(c, b)), inv(power(c, 2))), mul(b, inv(c)))
            return [goal, power(mul(a, inv(c)), 2)], [ne(c, 0)]
        goal = ge(add(power(a, 2), power(b, 2), c), add(mul(2, a, b), low := self.value(c) - 1))
        return [goal, add(power(sub(a, b), 2), sub(c, low) if low else c)], [gt(c, low)]

    def substitute(self):
        old, new = self.any(1), self.any(1)
        whole = add(old, over(self.random.choice(self.every[1:]), mul(old, self.any(1))), inv(old))
        return [whole], [eq(old, add(new, self.value(old) - self.value(new)))]

    def unfold(self):
        return [named("V", self.any())], []

    def decide(self):
        formula = self.formula()
        return [ind(formula)], [formula if self.value(formula) else OPPOSITE[formula.op](*formula.parts)]

    def count(self):
        whole = [symbol("n_k", self.k), symbol("n_tk", self.d, self.k), symbol("n_Ck", self.d, self.k2), term(-2)]
        a, b, c = (self.random.choice([*whole, ind(self.formula())]) for _ in range(3))
        total = add(named("V", power(a, 2)), mul(b, over(self.random.choice([self.i, self.k]), c)))
        return [], [gt(add(total, 1 - self.value(total)), 0)]

    def linear(self):
        member, left = self.varying()
        first, second = self.about(member), self.about(member)
        right = add(mul(first, x), mul(second, over(member, self.about(member))))
        if self.random.random() < 0.3:
            right = term(0)
        low = min(self.values(member, sub(left, right)))
        options = [eq(sub(add(left, right), left), right), ge(sub(left, low), right), gt(sub(left, low - 1), right)]
        return [], [bind(member, self.random.choice(options))]

    def positive(self):
        member, body = self.varying()
        body = power(add(body, Fraction(1, 9) - self.value(body)), 2)
        return [member], [bind(member, ge(body, 0)), gt(body, 0)]

    def swap(self):
        pairs = [(a, b) for a, b in product(self.every[1:], repeat=2) if a not in b.free and b not in a.free]
        outer, inner = self.random.choice(pairs)
        body = closed_below(outer, closed_below(inner, mul(self.about(outer), self.about(inner))))
        return [bind(outer, bind(inner, body))], []

    def split(self):
        member, other = self.random.choice([(self.i, self.j), (self.k, self.k2), (self.i, self.i), (self.m, self.m)])
        return [bind(member, mul(self.about(member), add(2, apart(member, other)))), other], []

    def holds(self, sequent):
        hypotheses, formula = sequent if isinstance(sequent, Sequent) else ((), sequent)
        return not all(map(self.value, hypotheses)) or self.value(formula)


@pytest.mark.parametrize("name", RULES)
@given(st.randoms(use_true_random=True))
def test_true_premises_give_a_true_conclusion(name, random):
    case = Case(random)
    terms, premises = getattr(case, name)()
    assert all(map(case.holds, premises))
    assert case.holds(step(name, terms, premises, case.framework))


def test_the_sign_tables_are_those_of_numbers():
    def sign(value):
        return (value > 0) - (value < 0)

    for one, other in product([frozenset(c) for n in range(4) for c in combinations([-1, 0, 1], n)], repeat=2):
        pairs = [(a, b) for a, b in product(range(-2, 3), repeat=2) if sign(a) in one and sign(b) in other]
        assert sign_of_sum(one, other) == {sign(a + b) for a, b in pairs}
        assert sign_of_product(one, other) == {sign(a * b) for a, b in pairs}


@given(st.randoms(use_true_random=True))
def test_algebra_accepts_only_what_is_true(random):
    """Each relation is tried between terms over a few atoms, of which true things are known."""
    case, accepted = Case(random), 0

    def small(depth):
        if not depth:
            return random.choice([x, y, atom, atom, *map(term, [0, 1, -1, 2, "1/2"])])
        a, b = small(depth - 1), small(random.randrange(depth))
        return random.choice([add(a, b), mul(a, b), sub(a, b), inv(a), mul(a, inv(a)), power(a, 2), power(a, 3), a])

    atom = case.leaf(random)
    for _ in range(4):
        left, right, zero = small(2), small(1), term(0)
        sides = [(atom, zero), (zero, x), (y, zero), (small(1), small(0)), (atom, term(case.value(atom)))]
        premises = [case.relation(sides=each) for each in random.sample(sides, 3)]
        tries = [(left, zero, left), (left, right, zero), (add(left, right), right, left), (left, left, zero)]
        for op, (a, b, witness) in product(RELATIONS, tries):
            with suppress(Rejected):
                assert case.holds(step("algebra", [make(op, a, b), witness], premises))
                accepted += 1
    assert accepted >= 8
