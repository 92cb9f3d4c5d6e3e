"""The variables of one proof, and the equations known between them."""

import math
from collections.abc import Callable
from typing import Any

from .forms import Form, Scope, Variable
from .ratios import GENERATORS, ONE, Ratio, split
from .stops import Stuck


class Algebra:
    """Makes variables, and replaces those that an equation has been solved for."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.generators: list[Variable] = []
        self.replacements: dict[Variable, Form] = {}

    def variable(self, scope: Scope, *, design: bool, **details: Any) -> Variable:
        if design and len(self.generators) == len(GENERATORS):
            raise Stuck("the statement has too many different sums")
        variable = Variable(len(self.variables), scope, len(self.generators) if design else None, **details)
        self.variables.append(variable)
        if design:
            self.generators.append(variable)
        return variable

    def variables_in(self, form: Form) -> set[Variable]:
        designs = {self.generators[index] for ratio in form.terms.values() for index in ratio.indices}
        return designs.union(*form.terms)

    def finest_scope(self, form: Form) -> Scope | None:
        """The innermost scope that the form varies in."""
        scopes = (variable.scope for variable in self.variables_in(form))
        return max(scopes, key=lambda scope: len(scope.path), default=None)

    def resolve(self, form: Form) -> Form:
        """Apply the replacements. None mentions a variable replaced before it, so one pass is enough."""
        present = self.variables_in(form)
        for variable, value in self.replacements.items():
            if variable in present:
                form = _substitute(form, variable, value)
                present = self.variables_in(form)
        return form

    def solve(self, form: Form, nonzero: Callable[[Ratio], bool], keep: Variable | None = None) -> Variable | None:
        """Use ``form == 0`` to replace one variable, and return it.

        The variable must occur linearly, with a coefficient known not to vanish, and vary at least as finely
        as everything else in the equation.
        """
        finest = self.finest_scope(form)
        for variable in sorted(self.variables_in(form), key=lambda variable: -variable.number):
            linear = _linear_in(form, variable) if variable.scope is finest and variable is not keep else None
            if linear and nonzero(linear[0]):
                slope, rest = linear
                self.replacements[variable] = rest * Form.of(-ONE / slope)
                return variable
        return None


def _linear_in(form: Form, variable: Variable) -> tuple[Ratio, Form] | None:
    """A slope and a remainder such that ``form == 0`` says ``slope * variable + remainder == 0``."""
    if variable.index is None:
        if [monomial for monomial in form.terms if variable in monomial] != [(variable,)]:
            return None
        return form.terms[variable,], Form({m: c for m, c in form.terms.items() if m != (variable,)})
    if form.ratio is None:
        return None
    parts = split(form.ratio.top, [variable.index])
    if max(parts) != (1,):
        return None
    return Ratio.of(parts[1,]), Form.of(Ratio.of(parts.get((0,), 0)))


def _substitute(form: Form, variable: Variable, value: Form) -> Form:
    if variable.index is not None:
        assert value.ratio is not None
        index, ratio = variable.index, value.ratio
        return Form.sum(Form.of(c.substitute(index, ratio), m) for m, c in form.terms.items())
    return Form.sum(
        math.prod([value] * m.count(variable), start=Form.of(c, tuple(v for v in m if v is not variable)))
        for m, c in form.terms.items()
    )
