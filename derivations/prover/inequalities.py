"""Inequalities that shape alone does not show."""

from collections.abc import Iterator
from itertools import product

from ...kernel.terms import Term, bind
from . import lemmas, signs
from .building import opened
from .ratios import Polynomial, Ratio, indices
from .scopes import Bound, Scope


def sign(scope: Scope, term: Term) -> signs.Known:
    """The sign of a term, with the help of inequalities between its sums."""
    unknowns, value = scope.unknowns, scope.value(term)
    for factor, _ in unknowns.factors(value.top)[1]:
        if not (known := signs.of_factor(scope, factor)).one_sided:
            bounds = [*_between_sums(scope, factor)]
            places = indices(factor).union(*(bound.indices for bound in bounds))
            bounds += signs.own_bounds(scope, places)
            signs.improve(scope, factor, known.also(signs.certified(scope, factor, bounds)))
    return signs.by_value(scope, term)


def _between_sums(scope: Scope, polynomial: Polynomial) -> Iterator[Bound]:
    unknowns = scope.unknowns
    atoms = [unknowns.terms[i] for i in sorted(indices(polynomial)) if unknowns.terms[i].op == "total"]
    for square, mixed in product(atoms, repeat=2):
        (member, p), (other, q) = opened(square), opened(mixed)
        if member is other and square is not mixed and scope.kinds(member) == [scope]:
            ratio = scope.value(q) / scope.value(p)
            weight = scope.value(p) / Ratio(ratio.bottom**2)
            f, g = unknowns.expanded(ratio.top), unknowns.expanded(ratio.bottom)
            if signs.nonzero(scope, weight.bottom) and (
                each := signs.for_all(scope, bind(member, unknowns.term(weight)))
            ):
                yield from filter(None, [signs.as_bound(scope, lemmas.cauchy_schwarz(member, each, f, g))])
