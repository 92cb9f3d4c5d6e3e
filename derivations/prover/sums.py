"""The normal form of a sum.

Split the summand by linearity and pull out what does not vary in the scope. Write each remaining piece as a
combination of the pieces summed before, which does the work of partial fractions. A piece that is no such
combination gets an atom: a new variable of which nothing is assumed.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import reduce

from .algebra import Algebra
from .forms import Form, Monomial, Scope
from .ratios import GENERATORS, ONE, Ratio, combination, split
from .stops import Stuck


class Sums:
    """The sums taken so far. ``nonzero`` tells which functions of the design it is safe to divide by."""

    def __init__(self, algebra: Algebra, nonzero: Callable[[Ratio], bool]) -> None:
        self._algebra, self._nonzero = algebra, nonzero
        self._bases: dict[tuple[Scope, Monomial], list[tuple[Ratio, Form]]] = defaultdict(list)
        self._known: dict[tuple[Scope, Monomial, str], Form] = {}

    def set_count(self, scope: Scope, count: Form) -> None:
        """Give the value of the sum of 1."""
        self._bases[scope, ()].append((ONE, count))

    def over(self, scope: Scope, summand: Form) -> Form:
        """The sum of a form over the members of a scope."""
        if any(variable.scope not in scope.path for variable in self._algebra.variables_in(summand)):
            raise Stuck(f"a sum over {scope.name} holds something that varies more finely")
        pieces = []
        for monomial, coefficient in summand.terms.items():
            inside = tuple(variable for variable in monomial if variable.scope is scope)
            outside = tuple(variable for variable in monomial if variable.scope is not scope)
            local = [i for i in sorted(coefficient.indices) if self._algebra.generators[i].scope is scope]
            constant = reduce(lambda a, b: a.gcd(b), split(coefficient.bottom, local).values())
            bottom = coefficient.bottom / constant
            for exponents, scale in split(coefficient.top, local).items():
                top = math.prod(GENERATORS[i] ** power for i, power in zip(local, exponents, strict=True))
                piece = self._piece(scope, inside, Ratio.of(top, bottom))
                pieces.append(Form.of(Ratio.of(scale, constant), outside) * piece)
        return self._algebra.resolve(Form.sum(pieces))

    def _piece(self, scope: Scope, monomial: Monomial, weight: Ratio) -> Form:
        key = scope, monomial, f"{weight.top}/{weight.bottom}"
        if key not in self._known:
            known = self._combine(scope, monomial, weight)
            self._known[key] = self._atom(scope, monomial, weight) if known is None else known
        return self._known[key]

    def _combine(self, scope: Scope, monomial: Monomial, weight: Ratio) -> Form | None:
        basis = list(self._bases[scope, monomial])
        local = [v.index for v in self._algebra.generators if v.scope is scope and v.index is not None]
        coefficients = combination(weight, [summed for summed, _ in basis], local) if basis else None
        if coefficients is None or not all(self._nonzero(Ratio.of(c.bottom)) for c in coefficients):
            return None
        return Form.sum(Form.of(c) * value for c, (_, value) in zip(coefficients, basis, strict=True))

    def _atom(self, scope: Scope, monomial: Monomial, weight: Ratio) -> Form:
        assert scope.parent is not None
        counts = not monomial and weight.bottom.is_one()
        counts = counts and all(self._algebra.generators[index].count for index in weight.indices)
        # A mean over samples is a sum with weights, so a mean of counts need not be one.
        counts = counts and scope.parent.parent is not None
        atom = self._algebra.variable(
            scope.parent, design=not monomial, summand=Form.of(weight, monomial), over=scope, count=counts
        )
        self._bases[scope, monomial].append((weight, atom.form))
        return atom.form
