"""The arithmetic of one step: signs that can be read off a term's shape, and identities between fractions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from .terms import RELATIONS, ZERO, Exhausted, Term, minus, require, spend

#: The signs that a quantity may have. There are none if what is known contradicts itself.
Signs: TypeAlias = frozenset[int]
ANY = frozenset({-1, 0, 1})
SIGNS = {"==": frozenset({0}), "!=": frozenset({-1, 1}), ">=": frozenset({0, 1}), ">": frozenset({1})}

#: A polynomial in the atoms over a product of others that are not zero, each given by its text.
_Fraction: TypeAlias = tuple[Any, Counter[str]]
_MAX_PRODUCT, _MAX_DEGREE = 4 * 10**6, 10**4


def sign_of_sum(one: Signs, other: Signs) -> Signs:
    return frozenset(sign for a in one for b in other for sign in (ANY if a * b < 0 else [a or b]))


def sign_of_product(one: Signs, other: Signs) -> Signs:
    return frozenset(a * b for a in one for b in other)


class Shapes:
    """Signs, from the shape of a term and from the relations that are known."""

    def __init__(self, relations: Iterable[Term]) -> None:
        self._known: dict[Term, Signs] = {}
        self._found: dict[Term, Signs] = {}
        for relation in relations:
            require(relation.op in RELATIONS, "a premise is not a relation")
            (left, right), signs = relation.parts, SIGNS[relation.op]
            term, signs = (right, frozenset(-sign for sign in signs)) if left is ZERO else (minus(left, right), signs)
            self._known[term] = self._known.get(term, ANY) & signs

    def sign(self, term: Term) -> Signs:
        if term not in self._found:
            spend(3 + 3 * len(term.parts))
            self._found[term] = self._by_shape(term) & self._known.get(term, ANY)
        return self._found[term]

    def _by_shape(self, term: Term) -> Signs:
        match term.op:
            case "number":
                return frozenset({0 if term is ZERO else -1 if term.label.startswith("-") else 1})
            case "+" | "*":
                return reduce(sign_of_sum if term.op == "+" else sign_of_product, map(self.sign, term.parts))
            case "^":
                return frozenset(sign**term.label for sign in self.sign(term.parts[0]))
            case "inverse" if 0 not in self.sign(term.parts[0]):
                return self.sign(term.parts[0])
            case "indicator":
                return SIGNS[">="]
        return ANY


class _TooManyAtoms(Exception):
    pass


class _Fractions:
    """Terms as fractions. What is not arithmetic is an atom, unless an equation gives its value."""

    def __init__(self, relations: Sequence[Term], shapes: Shapes, atoms: int) -> None:
        self._ring, self._shapes, self._atoms = fmpq_mpoly_ctx.get(("x", atoms)), shapes, iter(range(atoms))
        self._equal = {r.parts[0]: r.parts[1] for r in relations if r.op == "=="}
        self._values: dict[Term, _Fraction] = {}
        self._divisors: dict[str, Any] = {}

    def value(self, term: Term) -> _Fraction:
        spend(2 + len(self._divisors) // 2)
        if term not in self._values:
            self._values[term] = self._value(term)
        return self._values[term]

    def _value(self, term: Term) -> _Fraction:
        match term.op:
            case "number":
                return self._ring.constant(fmpq(term.label)), Counter()
            case "+":
                return self._sum([*map(self.value, term.parts)])
            case "*" | "^":
                return self._product(term.parts * (term.label or 1))
            case _ if term in self._equal:
                return self.value(self._equal.pop(term))  # once used it is gone, so a circle ends in an atom
            case "inverse" if 0 not in self._shapes.sign(term.parts[0]):
                top, bottom = self.value(term.parts[0])
                scale = self._ring.constant(1 / (top.leading_coefficient() or fmpq(1)))
                text = str(divisor := _times(top, scale))
                self._divisors[text] = divisor
                spend(len(text))
                return self._cleared(scale, bottom), Counter([text])
        if (atom := next(self._atoms, None)) is None:
            raise _TooManyAtoms
        return self._ring.gen(atom), Counter()

    def _sum(self, fractions: list[_Fraction]) -> _Fraction:
        common = reduce(Counter.__or__, (bottom for _, bottom in fractions if bottom), Counter[str]())
        tops = [self._cleared(top, common - bottom) if common else top for top, bottom in fractions]
        spend(3 + _size(*tops) * (2 + len(tops) // 64))
        return sum(tops[1:], tops[0]), common

    def _product(self, factors: Sequence[Term]) -> _Fraction:
        top, bottom = self.value(factors[0])
        for factor in factors[1:]:
            if top.is_zero():
                return top, Counter()
            above, below = self.value(factor)
            top, bottom = _times(top, above), bottom + below if below else bottom
        return top, bottom

    def _cleared(self, top: Any, divisors: Counter[str]) -> Any:
        return reduce(_times, (self._divisors[text] for text in divisors.elements()), top)


def _size(*polynomials: Any) -> int:
    """A measure of the memory that their sum takes. Its coefficients are stored over one denominator."""
    every = [coefficient for polynomial in polynomials for coefficient in polynomial.coeffs()]
    bits = max([0, *map(fmpq.height_bits, every)])
    if len(every) > 1:
        bits += sum([denominator.bit_length() for denominator in {each.q for each in every}])
    return len(every) * (1 + bits // 64 + int(polynomials[0].context().nvars()) // 32)


def _times(one: Any, other: Any) -> Any:
    left, right = _size(one), _size(other)
    require(left * right <= _MAX_PRODUCT, "a polynomial grows too large", Exhausted)
    spend(6 + left + right + left * right // 16)
    product = one * other
    require(product.total_degree() <= _MAX_DEGREE, "a power grows too large", Exhausted)
    spend(len(product) * (left // max(len(one), 1) + right // max(len(other), 1)) // 2)
    return product


def follows(goal: Term, witness: Term, relations: Sequence[Term]) -> None:
    """Require that left minus right in the goal equals the witness, whose shape gives it the sign that is needed."""
    require(goal.op in RELATIONS, "the goal is not a relation")
    shapes, gap = Shapes(relations), minus(*goal.parts)
    require(shapes.sign(witness) <= SIGNS[goal.op], "the witness is not shown to have the sign that is needed")
    if witness is gap:
        return None
    for atoms in (16, 64, 512):
        try:
            top, _ = _Fractions(relations, shapes, atoms).value(minus(gap, witness))
        except _TooManyAtoms:
            continue
        return require(top.is_zero(), "the two sides differ by something other than the witness")
    raise Exhausted("it has too many atoms")
