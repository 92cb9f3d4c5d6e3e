"""Expectations of polynomials of degree two in what one stage makes random.

The moments of a sum follow from those of its terms, so everything comes down to the stage's own moments.
"""

from collections.abc import Callable, Mapping
from functools import cache

from sympy import Expr

from ..notation.frameworks import Stage
from .algebra import Algebra
from .forms import Form, Monomial, Variable
from .ratios import ONE
from .stops import Stuck
from .sums import Sums

#: The degree given to a random variable whose moments the stage does not state.
_UNSTATED = 3


class Expectation:
    """The expectation over one stage. ``read`` gives the form of an expression beside a variable."""

    def __init__(self, stage: Stage, algebra: Algebra, sums: Sums, read: Callable[[Expr, Variable], Form]) -> None:
        self.stage, self._algebra, self._sums, self._read = stage, algebra, sums, read
        self.degree = cache(self._degree)
        self._means: dict[Variable, Form] = {}
        self._covariances: dict[tuple[Variable, Variable], Form] = {}

    def __call__(self, form: Form) -> Form:
        terms = (Form.of(c, self._fixed(m)) * self._moment(self._random(m)) for m, c in form.terms.items())
        return self._algebra.resolve(Form.sum(terms))

    def used(self) -> list[Variable]:
        """The variables whose moments have been needed."""
        return list(self._means)

    def _degree(self, variable: Variable) -> int:
        symbol = variable.symbol
        if symbol in self.stage.random:
            return 1 if (symbol, symbol) in self.stage.covariances else 2 if symbol in self.stage.means else _UNSTATED
        inner = variable.summand or variable.definition or Form()
        return max((sum(map(self.degree, monomial)) for monomial in inner.terms), default=0)

    def _random(self, monomial: Monomial) -> Monomial:
        return tuple(variable for variable in monomial if self.degree(variable))

    def _fixed(self, monomial: Monomial) -> Monomial:
        return tuple(variable for variable in monomial if not self.degree(variable))

    def _moment(self, random: Monomial) -> Form:
        if sum(map(self.degree, random)) > 2:
            raise Stuck("the prover takes expectations up to the second degree")
        if len(random) == 2:
            return self._mean(random[0]) * self._mean(random[1]) + self._covariance(*random)
        return self._mean(random[0]) if random else Form.of(ONE)

    def _mean(self, variable: Variable) -> Form:
        if variable not in self._means:
            if variable.symbol in self.stage.random:
                mean = self._read(self.stage.means[variable.symbol], variable)
            elif variable.summand and variable.over:
                mean = self._sums.over(variable.over, self(variable.summand))
            else:
                mean = self(variable.definition or Form())
            self._means[variable] = mean
        return self._means[variable]

    def _covariance(self, first: Variable, second: Variable) -> Form:
        if (first, second) not in self._covariances:
            self._covariances[first, second] = self._algebra.resolve(self._derive(first, second))
        return self._covariances[first, second]

    def _derive(self, first: Variable, second: Variable) -> Form:
        """The covariance of two variables of degree one, for the same member of each scope that they share."""
        for one, other in ((first, second), (second, first)):
            if one.definition and one.symbol not in self.stage.random:
                return self._between(one.definition, other.form)
        outer, inner = sorted((first, second), key=lambda variable: (len(variable.scope.path), not variable.over))
        if not (outer.summand and outer.over):
            return self._stated(self.stage.covariances, outer, inner)
        if outer.over in inner.scope.path:  # one term of the sum belongs to inner's own member
            return self._between(outer.summand, inner.form) + self._from_others(outer, inner.form)
        if inner.summand and inner.over is outer.over:
            terms = self._between(outer.summand, inner.summand) + self._from_others(outer, inner.summand)
            return self._sums.over(outer.over, terms)
        return Form()  # the two belong to different kinds of block

    def _between(self, first: Form, second: Form) -> Form:
        return Form.sum(
            scale * other_scale * self._covariance(variable, other)
            for scale, variable in self._linear(first)
            for other_scale, other in self._linear(second)
        )

    def _from_others(self, atom: Variable, form: Form) -> Form:
        """The covariance of one unit's form with the terms that the other units of its block add to the atom."""
        assert atom.summand
        assert atom.over
        return Form.sum(
            (self._sums.over(atom.over, scale) - scale) * other_scale * self._stated(self.stage.across, one, other)
            for scale, one in self._linear(atom.summand)
            for other_scale, other in self._linear(form)
            if (one.symbol, other.symbol) in self.stage.across
        )

    def _linear(self, form: Form) -> list[tuple[Form, Variable]]:
        """The random terms of a form of degree one, each as a fixed factor and a variable."""
        terms = ((Form.of(c, self._fixed(m)), self._random(m)) for m, c in form.terms.items())
        return [(self._algebra.resolve(scale), random[0]) for scale, random in terms if random]

    def _stated(self, table: Mapping[tuple[Expr, Expr], Expr], first: Variable, second: Variable) -> Form:
        for key in ((first.symbol, second.symbol), (second.symbol, first.symbol)):
            if key in table and first.scope is second.scope:
                return self._read(table[key], first)
        raise Stuck("the framework does not give this covariance")
