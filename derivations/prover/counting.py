"""What follows from there being few units: an arm of one has no spread, and a pair has no three different units."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from more_itertools import set_partitions

from ...kernel.terms import MINUS_ONE, ONE, Term, apart, bind, index, minus, power, replace
from . import lemmas, signs
from .building import above, equal, factors_of, indicator, opened, plus, times
from .facts import Fact, algebra, combined, linear
from .scopes import Scope

#: The largest block whose power sums are written in lower ones.
_LARGEST = 3


def lone_arms(kind: Scope, arms: Sequence[Term], outcomes: Sequence[Term]) -> Iterator[Fact]:
    """In an arm of one unit, the sum of squares is the square of the sum."""
    unit = kind.attempt.indices["unit"]
    for arm, y in zip(arms, outcomes, strict=True):
        if kind.value(count := bind(unit, indicator(arm))).is_one():
            one = kind.show(equal(count, ONE))
            first, second = (lemmas.alone(unit, [arm], one, each) for each in (y, power(y, 2)))
            goal = equal(minus(second.right, power(first.right, 2)))
            same = combined(goal, (MINUS_ONE, second), (plus(y, first.right), first))
            yield lemmas.lifted(unit, [arm], algebra(above(count), ONE, [one]), same)


def newton(kind: Scope) -> Iterator[Fact]:
    """Newton's identities: in a block of n units, any sum over n + 1 different ones is 0."""
    unit = kind.attempt.indices["unit"]
    size = next((n for n in range(2, _LARGEST + 1) if kind.value(bind(unit, ONE)).key == f"{n} / 1"), None)
    atoms = [term for term in kind.in_use() if term.op == "total" and term.sort == "unit" and opened(term)[0] is unit]
    summands = sorted((factors_of(opened(atom)[1]) for atom in atoms), key=len)
    if size is None or not summands or len(summands[-1]) <= size:
        return
    units = [index("unit", serial, unit.parent) for serial in range(size + 1)]
    different = times(*(apart(later, earlier) for earlier, later in combinations(units, 2)))
    totals = [different]
    for each in reversed(units):
        totals.append(bind(each, totals[-1]))
    none = kind.show(equal(totals[-1]))
    for each in units:
        nonnegative = signs.for_all(kind, none.left)
        assert nonnegative
        none = lemmas.vanishing(each, nonnegative, none)
    for parts in dict.fromkeys((*(times(*part) for part in p),) for f in summands for p in set_partitions(f, size + 1)):
        product = times(*(replace(part, unit, each) for part, each in zip(parts, units, strict=True)))
        fact = combined(equal(times(different, product)), (product, none))
        for each in reversed(units):
            fact = linear(each, fact)
        yield fact
