"""Showing a polynomial non-negative as a non-negative combination of products of known facts.

A linear program in floats proposes the combination. It counts once it has been recomputed exactly.
"""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice

import numpy as np
from flint import fmpq_mat, fmpq_mpoly_ctx

from ..deadline import check_time
from . import signs
from .ratios import RING, Polynomial, indices
from .signs import Sign

#: The most products that are tried.
MAX_PRODUCTS = 1000


@dataclass(frozen=True, eq=False)
class Fact:
    """The polynomial is non-negative, or positive if ``strict``."""

    polynomial: Polynomial
    strict: bool


def certify(target: Polynomial, facts: list[Fact]) -> Sign:
    """The signs that the facts leave open to the target."""
    # A ring with just the generators in use is much quicker to take apart.
    used_generators = sorted(indices(target).union(*(indices(fact.polynomial) for fact in facts)))
    ring = fmpq_mpoly_ctx.get(tuple(RING.names()[index] for index in used_generators))
    target = target.project_to_context(ring)
    facts = [Fact(fact.polynomial.project_to_context(ring), fact.strict) for fact in facts]
    degree = int(target.total_degree())
    choices = (choice for size in range(degree + 1) for choice in combinations_with_replacement(facts, size))
    fitting = (c for c in islice(choices, 20 * MAX_PRODUCTS) if sum(_degree(f) for f in c) <= degree)
    products = [
        Fact(math.prod((f.polynomial for f in choice), start=ring.constant(1)), all(f.strict for f in choice))
        for choice in islice(fitting, MAX_PRODUCTS)
    ]
    columns = [dict(product.polynomial.terms()) for product in products]
    for sign in (1, -1):
        used = _combine([*columns, dict((sign * target).terms())], [product.strict for product in products])
        if used is not None:
            return frozenset({sign}) if any(products[j].strict for j in used) else frozenset({sign, 0})
    return signs.UNKNOWN


def contradictory(facts: list[Fact]) -> bool:
    """Whether a non-negative combination of the facts is -1."""
    columns = [dict(polynomial.terms()) for polynomial in (*(fact.polynomial for fact in facts), RING.constant(-1))]
    return bool(facts) and _combine(columns, [False] * len(facts)) is not None


def _degree(fact: Fact) -> int:
    return int(fact.polynomial.total_degree())


def _combine(columns: list[dict[tuple[int, ...], Polynomial]], strict: list[bool]) -> list[int] | None:
    """The columns with positive weight in an exact non-negative solution; the last column is the target."""
    from scipy.optimize import linprog

    check_time()
    rows = {monomial: row for row, monomial in enumerate(sorted(set().union(*columns)))}
    matrix = np.zeros((len(rows), len(columns)))
    try:
        for place, column in enumerate(columns):
            matrix[[rows[monomial] for monomial in column], place] = [*map(float, column.values())]
    except OverflowError:
        return None
    for gain in (np.array(strict, float), np.zeros(len(strict))):
        proposal = linprog(-gain, A_eq=matrix[:, :-1], b_eq=matrix[:, -1], method="highs-ds")
        if proposal.status == 0:
            break
    else:
        return None
    support = np.flatnonzero(proposal.x > 1e-9).tolist()
    reduced, rank = fmpq_mat([[columns[j].get(monomial, 0) for j in (*support, -1)] for monomial in rows]).rref()
    used = []
    for row in reduced.tolist()[:rank]:
        pivot = next(place for place, entry in enumerate(row) if entry != 0)
        if pivot == len(support) or row[-1] < 0:
            return None
        if row[-1] > 0:
            used.append(support[pivot])
    return used
