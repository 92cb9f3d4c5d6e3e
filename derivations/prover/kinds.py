"""Splitting the designs into cases, by the kinds of block that they hold.

An indicator such as ``small_k`` is constant among the blocks of one kind. A sum over a kind that is absent
would hide a 0/0, so each set of kinds that may be present is a case of its own.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from more_itertools import map_reduce, powerset
from sympy import Basic, Expr, S, Symbol

from ..relations import equal
from ..symbols import big_k, lone_ck, lone_tk, n_ck, n_tk, small_k


@dataclass(frozen=True, eq=False)
class Kind:
    """The blocks on which the indicators take given values, and what that says of their arms."""

    name: str
    indicators: Mapping[Symbol, int]
    conditions: tuple[Basic, ...]

    @property
    def indicator(self) -> Expr:
        """1 in the blocks of this kind, and 0 in the others."""
        factors = (s if value else big_k if s == small_k else 1 - s for s, value in self.indicators.items())
        return math.prod(factors, start=S.One)


def _arms(name: str, lone_treated: int, lone_control: int) -> Kind:
    return Kind(
        name,
        {small_k: lone_treated | lone_control, lone_tk: lone_treated, lone_ck: lone_control},
        (
            equal(n_tk, 1) if lone_treated else n_tk >= 2,
            equal(n_ck, 1) if lone_control else n_ck >= 2,
            *([(n_tk - 1) * (n_ck - 1) <= 0] if lone_treated or lone_control else []),
        ),
    )


_FINEST = (_arms("big", 0, 0), _arms("one-treated", 1, 0), _arms("one-control", 0, 1), _arms("paired", 1, 1))
INDICATORS = tuple(_FINEST[0].indicators)


def cases(symbols: Collection[Symbol]) -> list[tuple[Kind, ...]]:
    """Every non-empty set of the kinds that the symbols tell apart, the largest first."""
    used = [indicator for indicator in INDICATORS if indicator in symbols]
    alike = map_reduce(_FINEST, lambda kind: tuple(kind.indicators[indicator] for indicator in used))
    kinds = [
        Kind(
            {3: "small", 4: "any"}.get(len(members)) or " or ".join(kind.name for kind in members),
            dict(zip(used, values, strict=True)),
            tuple(c for c in members[0].conditions if all(c in kind.conditions for kind in members)),
        )
        for values, members in alike.items()
    ]
    return sorted(filter(None, powerset(kinds)), key=len, reverse=True)
