"""The certificate that one quadratic form, with rational coefficients, is never negative.

The kernel pays dearly for a polynomial with many denominators, so every identity is checked in whole numbers.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import Any, TypeAlias

from flint import fmpq, fmpz

from ...kernel import Exhausted, Theorem, check, describe
from ...kernel.terms import ZERO, Term, make, named, power, require, symbol
from .building import at_least, plus, times
from .facts import algebra, by, certificate

__all__ = ["Exhausted", "never_negative"]

#: FLINT's rationals, one for each variable.
Vector: TypeAlias = Any
#: The most digits that the kernel reads in a number.
_MOST_DIGITS = 4000


def never_negative(
    names: Sequence[str],
    matrix: Sequence[Vector],
    d: Vector,
    fits: Sequence[tuple[Vector, Vector]],
    contrasts: Sequence[tuple[fmpq, Vector]],
) -> str:
    """That ``t' matrix t >= 0`` for all numbers t, as it is ``sum(d_k (t_k - sum(q_k v't))^2) + sum(c (x't)^2)``.

    It is returned once the kernel has accepted it and printed its theorem. Otherwise the kernel's error is raised.
    """
    t, pairs = [*map(symbol, names)], [*combinations(range(len(names)), 2)]
    across, divisor = _whole([2 * matrix[k][j] for k, j in pairs])
    products = named("products", _linear(across, (times(t[k], t[j]) for k, j in pairs)))
    diagonal, squared = [row[k] for k, row in enumerate(matrix)], [power(each, 2) for each in t]
    form = named("form", _linear([*diagonal, fmpq(1, divisor)], [*squared, products]))

    # Each fitted sum keeps its name while the squares of the residuals are multiplied out, so that they stay short.
    sums = [named(f"sum_{a}", _linear(_whole(v)[0], t)) for a, (_, v) in enumerate(fits)]
    loads = [q / _whole(v)[1] for q, v in fits]
    scale = _whole([*diagonal, *(c / _whole(x)[1] ** 2 for c, x in contrasts), fmpq(1, divisor)])[1]
    scale = scale.lcm(_whole(d)[1] * _whole([each for q in loads for each in q])[1] ** 2)
    d = d * scale
    residuals = (power(plus(t[k], _linear([-q[k] for q in loads], sums)), 2) for k in range(len(t)))
    partners = (_linear([*(-2 * d * q), *((d * q) @ p for p in loads)], [*t, *sums]) for q in loads)
    expanded = plus(_linear(d, squared), *map(times, sums, partners))
    of_residuals = algebra(at_least(expanded), _linear(d, residuals), [])

    whole = _linear([*(each * scale for each in diagonal), scale // divisor], [*squared, products])
    squares = (times(_number(c * scale / _whole(x)[1] ** 2), power(_linear(_whole(x)[0], t), 2)) for c, x in contrasts)
    definitions = [by("unfold", name) for name in (products, *sums)]
    of_whole = algebra(at_least(whole), plus(expanded, *squares), [of_residuals, *definitions])
    goal = algebra(at_least(form), times(_number(fmpq(1, scale)), whole), [of_whole, by("unfold", form)])
    text = certificate(Theorem("finite", (), (goal.formula,)), [goal])
    describe(check(text))
    return text


def _whole(values: Iterable[fmpq]) -> tuple[list[fmpq], fmpz]:
    """The values over their common denominator: the numerators, and that."""
    values = [*values]
    common = reduce(fmpz.lcm, (each.q for each in values), fmpz(1))
    return [each * common for each in values], common


def _linear(coefficients: Iterable[fmpq], terms: Iterable[Term]) -> Term:
    return plus(*(times(_number(c), term) for c, term in zip(coefficients, terms, strict=True)))


def _number(value: fmpq) -> Term:
    text = str(value)
    require(max(map(len, text.split("/"))) <= _MOST_DIGITS, "a number is too long", Exhausted)
    return make("number", label=text) if value else ZERO
