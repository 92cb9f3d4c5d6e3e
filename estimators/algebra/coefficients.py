"""An estimator's coefficients, read by running its own code on placeholders.

A quadratic estimator is ``sum(b_k ss_tk + c_k ss_ck) + est' A est``. The placeholders record how they are combined.
A sum over blocks stays one term of what it enters, so A comes out as a diagonal plus a low rank, in linear time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np

from ..base.design import Design
from ..base.errors import BlockproofError
from ..base.summaries import BlockSummaries
from ..registry import Statistic
from .arithmetic import Array, Integers, Value, total
from .collector import uncollected

#: A vector over blocks, without its zeros.
Sparse: TypeAlias = Mapping[int, Value]


class NotQuadraticError(BlockproofError):
    """The statistic is not a quadratic form in the block summaries."""

    def __init__(self) -> None:
        super().__init__("it is not quadratic in the outcomes, so its exact moments need a listing")


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """``sum(treated ss_tk + control ss_ck + linear est_k + diagonal est_k^2)``, plus each ``(u' est)(v' est)``."""

    treated: Array
    control: Array
    linear: Array
    diagonal: Array
    products: list[tuple[Sparse, Sparse]]

    def matrix(self) -> Array:
        """A, in full."""
        matrix = np.full((len(self.diagonal),) * 2, self.diagonal[0] * 0)
        np.fill_diagonal(matrix, self.diagonal)
        for u, v in self.products:
            half = np.outer([*u.values()], [*v.values()]) / 2
            matrix[np.ix_([*u], [*v])] += half
            matrix[np.ix_([*v], [*u])] += half.T
        return matrix

    @cached_property
    def diagonal_of_products(self) -> Array:
        """What the products add to the diagonal of A."""
        diagonal = self.diagonal * 0
        for u, v in self.products:
            for block in u.keys() & v.keys():
                diagonal[block] += u[block] * v[block]
        return diagonal

    @cached_property
    def overlaps(self) -> dict[tuple[int, int], tuple[Integers, Array]]:
        """For two factors, the blocks that both have, and their products there. Product r has factors 2r and 2r + 1."""
        entries = defaultdict(list)
        for number, vector in enumerate(vector for pair in self.products for vector in pair):
            for block, entry in vector.items():
                entries[block].append((number, entry))
        shared: dict[tuple[int, int], dict[int, Value]] = defaultdict(dict)
        for block, here in entries.items():
            for (i, a), (j, b) in product(here, here):
                shared[i, j][block] = a * b
        return {pair: (np.fromiter(each, int), np.array([*each.values()])) for pair, each in shared.items()}

    def times(self, values: Array) -> Array:
        """A x, for values with blocks along the first axis."""
        column = (-1, *[1] * (values.ndim - 1))
        result = self.diagonal.reshape(column) * values
        for pair in self.products:
            u, v = ((np.fromiter(each, int), np.array([*each.values()]).reshape(column)) for each in pair)
            for (rows, left), (columns, right) in ((u, v), (v, u)):
                result[rows] += left * (total(right * values[columns]) / 2)
        return result


class _Term:
    """A placeholder (``leaf`` is its summary and block), a weighted ``sum`` of terms, or a product of ``factors``."""

    __slots__ = ("degree", "factors", "leaf", "number_type", "sum")

    def __init__(
        self,
        number_type: Callable[[int], Value],
        degree: int,
        sum: "tuple[tuple[Value, _Term], ...]" = (),
        factors: "tuple[_Term, _Term] | None" = None,
        leaf: tuple[int, int] | None = None,
    ) -> None:
        self.number_type, self.degree, self.sum, self.factors, self.leaf = number_type, degree, sum, factors, leaf

    def __add__(self, other: Value) -> "_Term":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, _Term) and other == 0:
            return self
        if not isinstance(other, _Term) or other.degree != self.degree:
            raise NotQuadraticError
        return _Term(self.number_type, self.degree, ((1, self), (1, other)))

    def __mul__(self, other: Value) -> "_Term":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, _Term):
            return _Term(self.number_type, self.degree, ((other, self),))
        if self.degree + other.degree > 2:
            raise NotQuadraticError
        return _Term(self.number_type, 2, factors=(self, other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "_Term":
        return self * -1

    def __sub__(self, other: Value) -> "_Term":
        return self + -other

    def __truediv__(self, other: Value) -> "_Term":
        return self * (self.number_type(1) / other)

    def __pow__(self, power: int) -> "_Term":
        if power != 2:
            raise NotQuadraticError
        return self * self

    def _refuse(self, *_: object) -> bool:
        """What code does after looking at a value is not a quadratic form."""
        raise NotQuadraticError

    __eq__ = __ne__ = __bool__ = _refuse
    __hash__ = object.__hash__


@uncollected()
def quadratic_form(statistic: Statistic, design: Design, number_type: Callable[[int], Value]) -> QuadraticForm:
    """The coefficients of a statistic on a design, in the given type of number.

    >>> quadratic_form(small_s, Design.parse("2:1x2"), Fraction).matrix().tolist()
    [[Fraction(1, 4), Fraction(-1, 4)], [Fraction(-1, 4), Fraction(1, 4)]]
    """
    leaves = (
        np.fromiter((_Term(number_type, min(summary + 1, 2), leaf=(summary, k)) for k in range(design.blocks)), object)
        for summary in range(3)
    )
    try:
        result = statistic(BlockSummaries(design, *leaves))
    except BlockproofError:
        raise
    except Exception:  # it compares the placeholders, divides by one, or the like
        raise NotQuadraticError from None
    if not isinstance(result, _Term):
        raise NotQuadraticError
    linear, treated, control, diagonal = coefficients = np.full((4, design.blocks), number_type(0))
    partners: dict[_Term, dict[_Term, Value]] = defaultdict(lambda: defaultdict(int))
    for term, weight in _expand([(number_type(1), result)]).items():
        if term.leaf:
            coefficients[term.leaf] += weight
            continue
        assert term.factors
        for a, one in _outermost(term.factors[0]):
            for b, other in _outermost(term.factors[1]):
                if one is other and one.leaf:
                    diagonal[one.leaf[1]] += weight * a * b
                else:
                    wide, narrow = (other, one) if one.leaf else (one, other)
                    partners[wide][narrow] += weight * a * b
    products = [
        (_vector([(number_type(1), wide)]), _vector((weight, term) for term, weight in others.items()))
        for wide, others in partners.items()
    ]
    return QuadraticForm(treated, control, linear, diagonal, products)


def _outermost(term: _Term) -> list[tuple[Value, _Term]]:
    """A linear term as its last sum, such as one block's effect less an overall one."""
    scale, term = _unscaled(1, term)
    return [_unscaled(scale * weight, part) for weight, part in term.sum] or [(scale, term)]


def _unscaled(scale: Value, term: _Term) -> tuple[Value, _Term]:
    while len(term.sum) == 1:
        scale, term = scale * term.sum[0][0], term.sum[0][1]
    return scale, term


def _vector(terms: Iterable[tuple[Value, _Term]]) -> Sparse:
    return {term.leaf[1]: weight for term, weight in _expand(terms).items() if term.leaf}


def _expand(terms: Iterable[tuple[Value, _Term]]) -> dict[_Term, Value]:
    """The weight of each placeholder and product in a sum. A part that is used many times is opened once."""
    weights: dict[_Term, Value] = defaultdict(int)
    for weight, term in terms:
        weights[term] += weight
    users: dict[_Term, int] = dict.fromkeys(weights, 0)
    unseen = list(weights)
    while unseen:
        for _, part in unseen.pop().sum:
            unseen += [] if part in users else [part]
            users[part] = users.get(part, 0) + 1
    ready = [term for term in weights if not users[term]]
    while ready:
        term = ready.pop()
        weight = weights.pop(term) if term.sum else 0
        for scale, part in term.sum:
            weights[part] += weight * scale
            users[part] -= 1
            ready += [] if users[part] else [part]
    return weights
