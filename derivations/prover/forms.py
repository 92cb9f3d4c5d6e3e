"""Normal forms: polynomials in the outcome variables, with rational functions of the design as coefficients."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from sympy import Symbol

from .ratios import GENERATORS, MAX_TERMS, ONE, ZERO, Ratio
from .stops import Stuck


@dataclass(eq=False)
class Scope:
    """Something to sum over: the units of a block, the blocks of a group, and so on. It is never empty."""

    name: str
    parent: "Scope | None" = None

    @property
    def path(self) -> tuple["Scope", ...]:
        """This scope and those around it, outermost first."""
        return (*self.parent.path, self) if self.parent else (self,)


@dataclass(eq=False)
class Variable:
    """A quantity with one value for each member of its scope.

    It is a symbol of the notation, or an atom: a sum that could not be reduced to earlier ones.
    """

    number: int
    scope: Scope
    #: Its generator, if it depends on the design alone.
    index: int | None
    symbol: Symbol | None = None
    #: For an atom, what is summed, and over what.
    summand: "Form | None" = None
    over: Scope | None = None
    #: For a symbol that names a combination of atoms, that combination.
    definition: "Form | None" = None
    #: Whether it is a whole number of at least 1.
    count: bool = False
    #: Whether it is 0 or 1, and so equal to its square.
    indicator: bool = False
    #: For a square root, what it is the root of.
    square: Ratio | None = None

    @property
    def form(self) -> "Form":
        return Form({(self,): ONE}) if self.index is None else Form.of(Ratio.of(GENERATORS[self.index]))


Monomial: TypeAlias = tuple[Variable, ...]


@dataclass(frozen=True, eq=False)
class Form:
    """The coefficient of each monomial. No coefficient is zero, so the form is zero when it has none."""

    terms: Mapping[Monomial, Ratio] = field(default_factory=dict)

    @classmethod
    def of(cls, ratio: Ratio, monomial: Monomial = ()) -> "Form":
        return cls({monomial: ratio} if ratio else {})

    @classmethod
    def sum(cls, forms: Iterable["Form"]) -> "Form":
        terms: dict[Monomial, Ratio] = {}
        for form in forms:
            for monomial, coefficient in form.terms.items():
                terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
        return cls({monomial: coefficient for monomial, coefficient in terms.items() if coefficient})

    @property
    def ratio(self) -> Ratio | None:
        """The form as a function of the design, if it is free of the outcomes."""
        return None if any(self.terms) else self.terms.get((), ZERO)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> "Form":
        return Form({monomial: -coefficient for monomial, coefficient in self.terms.items()})

    def __add__(self, other: "Form") -> "Form":
        return Form.sum((self, other))

    def __sub__(self, other: "Form") -> "Form":
        return self + -other

    def __mul__(self, other: "Form") -> "Form":
        if len(self.terms) * len(other.terms) > MAX_TERMS:
            raise Stuck("the expressions grew too large")
        pairs = ((mine, theirs) for mine in self.terms.items() for theirs in other.terms.items())
        return Form.sum(_product(m, n, a * b) for (m, a), (n, b) in pairs)


def _product(first: Monomial, second: Monomial, coefficient: Ratio) -> Form:
    factors = list(first)
    for variable in second:
        if variable.square is not None and variable in first:
            factors.remove(variable)
            coefficient *= variable.square
        elif not (variable.indicator and variable in first):
            factors.append(variable)
    return Form.of(coefficient, tuple(sorted(factors, key=lambda variable: variable.number)))
