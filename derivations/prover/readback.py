"""From the kernel's terms back to the notation, for a person to read. Nothing that is proved depends on this."""

from functools import cache

from sympy import Add, Basic, Eq, Expr, Ge, Gt, Mul, Ne, Rational, Symbol, expand

from ...kernel.terms import ONE, STAGES, Term, negation
from ..notation import symbols as s
from ..notation.frameworks import FRAMEWORKS
from ..notation.operators import E, GroupTotal, Holds, Operator, Total, UnitTotal, Where
from ..notation.translation import Translation
from .building import as_group_total, indicator, opened

_RELATIONS = {"==": Eq, "!=": Ne, ">=": Ge, ">": Gt}


class Readback:
    def __init__(self, translation: Translation) -> None:
        self._stated = {term: expression for expression, term in reversed(translation.read_so_far())}
        meanings = FRAMEWORKS[translation.statement.framework].meanings
        defined = [(q.definition, name) for name, q in reversed(s.QUANTITIES.items()) if name not in (s.m_k, *meanings)]
        self._names = dict(defined) | {meaning: name for name, meaning in meanings.items()}
        self.expression = cache(self._expression)

    def relation(self, formula: Term) -> Basic:
        return _RELATIONS[formula.op](*map(self.expression, formula.parts), evaluate=False)

    def among(self, condition: Term) -> Expr:
        """An expression that is 1 where a condition holds, and 0 elsewhere."""
        if condition.op == "!=":
            opposite = self.among(negation(condition))
            return {s.big_k: s.small_k, s.small_k: s.big_k}.get(opposite, 1 - opposite)
        if condition.op == "==" and condition.parts[1] is ONE and self._is_indicator(condition.parts[0]):
            return self.expression(condition.parts[0])
        holds = self._stated.get(indicator(condition)) or Holds(self.relation(condition))
        return self._names.get(holds, holds)

    def _is_indicator(self, term: Term) -> bool:
        return self.expression(term) in (s.small_k, s.big_k, s.lone_tk, s.lone_ck, s.lead_k, s.over_k)

    def _expression(self, term: Term) -> Expr:
        found = self._built(term) if term.op in ("named", "symbol") or term not in self._stated else self._stated[term]
        return self._names.get(found, found)

    def _built(self, term: Term) -> Expr:
        match term.op:
            case "number":
                return Rational(term.label)
            case "named" | "symbol" if Symbol(term.label) in s.QUANTITIES:
                return Symbol(term.label)
            case "symbol":
                return self._stated.get(term, Symbol(term.label))
            case "named":
                return self.expression(term.parts[0])
            case "+":
                return _shortest(Add(*map(self.expression, term.parts)))
            case "*":
                whole = Mul(*(self.expression(part) for part in term.parts if part.op != "indicator"))
                for part in reversed(term.parts):
                    whole = _where(self.among(part.parts[0]), whole) if part.op == "indicator" else whole
                return whole
            case "^" | "inverse":
                return self.expression(term.parts[0]) ** (term.label or -1)
            case "indicator":
                return self.among(term.parts[0])
        if group := as_group_total(term):
            return GroupTotal(self.expression(group[1]), self.expression(group[2]))
        body = self.expression(opened(term)[1])
        if term.sort in STAGES:
            return body if isinstance(body, E) else E(body)
        return (Total if term.sort == "block" else UnitTotal)(body)


def _where(among: Expr, value: Expr) -> Expr:
    return among * value if s.level_of(among) == s.Level.UNIT else Where(among, value)


def _shortest(polynomial: Expr) -> Expr:
    """Bring in n_ck where that shortens a polynomial."""
    if not polynomial.is_Add or len(polynomial.args) > 30 or polynomial.has(Operator) or not polynomial.has(s.n_tk):
        return polynomial
    changed = (expand(polynomial.xreplace(each)) for each in ({s.n_k: s.n_tk + s.n_ck}, {s.n_tk: s.n_k - s.n_ck}))
    return min(polynomial, *changed, key=lambda each: len(Add.make_args(each)))
