"""Splitting the designs into cases, by the kinds of block that they hold.

An indicator such as ``small_k`` is constant among the blocks of one kind. A sum over a kind that is absent
would hide a 0/0, so each set of kinds that may be present is a case of its own.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from more_itertools import map_reduce, powerset
from sympy import Basic, Expr, S, Symbol

from ..notation.operators import Total, Where
from ..notation.relations import equal
from ..notation.symbols import big_k, lead_k, lone_ck, lone_tk, m_k, n_ck, n_tk, over_k, small_k


@dataclass(frozen=True, eq=False)
class Kind:
    """The blocks on which the indicators take given values, and what follows for them."""

    indicators: Mapping[Symbol, int]
    conditions: tuple[Basic, ...]
    #: Whether a design has just one such block.
    single: bool = False

    @property
    def name(self) -> str:
        words = [_WORDS[symbol][value] for symbol, value in self.indicators.items()]
        return " ".join(filter(None, reversed(words))) or "other"

    @property
    def indicator(self) -> Expr:
        """1 in the blocks of this kind, and 0 in the others."""
        if self.indicators.get(lead_k) or self.indicators.get(small_k) == 0:
            return lead_k if self.indicators.get(lead_k) else big_k
        factors = (s if value else 1 - s for s, value in self.indicators.items() if s != over_k)
        return math.prod(factors, start=S.One)


_WORDS = {
    small_k: ("big", "small"),
    lone_tk: ("", "one-treated"),
    lone_ck: ("", "one-control"),
    lead_k: ("", "leading"),
    over_k: ("", "over-half"),
}
_mass, _small_mass = Total(m_k), Total(Where(small_k, m_k))
#: What the definitions of lead_k and over_k say of a small block.
_RANKS = {
    (0, 0): (Where(Total(lead_k), 1, _small_mass - 2 * m_k) > 0,),
    (1, 0): (2 * m_k >= _small_mass, 2 * m_k <= _mass),
    (1, 1): (2 * m_k > _mass,),
}


def _finest() -> Iterator[Kind]:
    for treated, control in product((0, 1), repeat=2):
        arms = equal(n_tk, 1) if treated else n_tk >= 2, equal(n_ck, 1) if control else n_ck >= 2
        if not (treated or control):
            yield Kind(dict.fromkeys(_WORDS, 0), arms)
        for rank, conditions in _RANKS.items() if treated or control else ():
            indicators = dict(zip(_WORDS, (1, treated, control, *rank), strict=True))
            yield Kind(indicators, (*arms, (n_tk - 1) * (n_ck - 1) <= 0, *conditions))


_FINEST = list(_finest())


def cases(symbols: Collection[Symbol]) -> list[tuple[Kind, ...]]:
    """Every set of the kinds that the symbols tell apart that a design may hold, the largest first."""
    ranked = lead_k in symbols or over_k in symbols
    used = [s for s in _WORDS if s in symbols or (ranked and s in (small_k, lead_k, over_k))]
    alike = map_reduce(_FINEST, lambda kind: tuple(kind.indicators[indicator] for indicator in used))
    kinds = []
    for values, members in alike.items():
        indicators = dict(zip(used, values, strict=True))
        shared = tuple(c for c in members[0].conditions if all(c in kind.conditions for kind in members))
        kinds.append(Kind(indicators, shared, single=bool(indicators.get(lead_k))))
    possible = (case for case in powerset(kinds) if case and sum(kind.single for kind in case) < 2)
    return sorted(possible, key=len, reverse=True)
