"""Reading the notation that users type. Python's parser gives the tree, and a whitelist reads it; nothing is run."""

import ast
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from itertools import accumulate
from typing import NoReturn

from sympy import Add, Basic, Eq, Expr, Ge, Gt, Le, Lt, Mul, Ne, Pow, Rational, Symbol

from . import symbols as s
from .estimators import REQUIRES, UNREGISTERED
from .operators import Bias, E, Total, Var

MAX_LENGTH = 1000
MAX_NESTING = 30
#: The highest power to which anything may be raised, in one step or in several.
MAX_DEGREE = 32
MAX_DIGITS = 100

DESIGN_NAMES = (s.n, s.K, s.n_k, s.n_tk, s.n_ck, s.w_k)
_NAMES = (*DESIGN_NAMES, s.tau, s.tau_k, s.S2_tk, s.S2_ck, s.S2_tck, s.V_k, s.est, s.est_k, s.s2_tk, s.s2_ck)
_STRATIFIED_NAMES = (s.sigma2_tk, s.sigma2_ck)
_OPERATORS = {"sum": Total, "E": E, "var": Var, "bias": Bias}
_RELATIONS = {ast.Eq: Eq, ast.GtE: Ge, ast.LtE: Le, ast.Gt: Gt, ast.Lt: Lt}
_NEEDS = {s.s2_tk: (s.n_tk >= 2,), s.s2_ck: (s.n_ck >= 2,)}


class NotationError(ValueError):
    """The text is not in the notation. The message points at the place."""


@dataclass(frozen=True)
class Parsed:
    """An expression or a relation, and the conditions for it to be defined that SymPy may have cancelled from it."""

    value: Basic
    domain: tuple[Basic, ...]


def parse(text: str, framework: str = "finite", *, design_only: bool = False) -> Parsed:
    """Read an expression or one relation.

    >>> parse("sum(w_k^2) <= 0.5").value
    Total(w_k**2) <= 1/2
    """
    names = DESIGN_NAMES if design_only else (*_NAMES, *(x for x in REQUIRES if x not in UNREGISTERED))
    names += _STRATIFIED_NAMES if framework == "stratified" and not design_only else ()
    reader = _Reader(" ".join(text.split()), {x.name: x for x in names}, {"sum": Total} if design_only else _OPERATORS)
    value = reader.read()
    if any(max(abs(number.p), number.q) >= 10**MAX_DIGITS for number in value.atoms(Rational)):
        raise NotationError(f"The formula makes a number of over {MAX_DIGITS} digits. Use smaller ones.")
    if _degree(value) > MAX_DEGREE:
        raise NotationError(f"The formula makes a power of over {MAX_DEGREE}. Use smaller exponents.")
    kept = {power.base for power in value.atoms(Pow) if power.exp < 0}
    cancelled = [Ne(divisor, 0, evaluate=False) for divisor in reader.divisors if divisor not in kept]
    return Parsed(value, tuple(dict.fromkeys((*reader.needs, *cancelled))))


def _degree(value: Basic) -> int:
    return max(map(_degree, value.args), default=1) * (abs(int(value.exp)) if value.is_Pow else 1)


def _run(node: ast.expr, *operators: type[ast.operator]) -> list[tuple[type[ast.operator], ast.expr]]:
    """The operands of a run such as a + b - c, which is not nesting however long it is, each after its operator."""
    later = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, operators):
        later.append((type(node.op), node.right))
        node = node.left
    return [(operators[0], node), *reversed(later)]


@dataclass
class _Reader:
    text: str
    names: dict[str, Symbol]
    operators: Mapping[str, type[Expr]]
    divisors: list[Expr] = field(default_factory=list)
    needs: list[Basic] = field(default_factory=list)

    def read(self) -> Basic:
        if len(self.text) > MAX_LENGTH:
            raise NotationError(f"The formula has {len(self.text):,} characters; shorten it to {MAX_LENGTH:,}.")
        if stray := re.search(r"[^A-Za-z0-9_.+\-*/^()<>= ]", self.text):
            self._fail(stray.start(), f"{stray[0]!a} is not part of the notation; remove it")
        if single := re.search(r"(?<![<>=])=(?!=)", self.text):
            self._fail(single.start(), "write == for an equation")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self._source, mode="eval").body
        except SyntaxError as error:
            self._fail(
                self._place((error.offset or len(self._source) + 1) - 1), "check the brackets and operators here"
            )
        except (RecursionError, MemoryError):
            self._fail(0, f"nest it at most {MAX_NESTING} deep")
        if not isinstance(tree, ast.Compare):
            return self._expression(tree, 0, 1)
        if len(tree.ops) > 1 or type(tree.ops[0]) not in _RELATIONS:
            self._fail_at(tree.comparators[-1], "give one relation: ==, >= or <=")
        sides = (self._expression(side, 0, 1) for side in (tree.left, *tree.comparators))
        return _RELATIONS[type(tree.ops[0])](*sides, evaluate=False)

    @property
    def _source(self) -> str:
        return self.text.replace("^", "**")

    def _expression(self, node: ast.expr, depth: int, power: int) -> Expr:
        if depth > MAX_NESTING:
            self._fail_at(node, f"nest it at most {MAX_NESTING} deep")
        match node:
            case ast.Constant():
                return self._number(node)
            case ast.Name(name) if name in self.names:
                self.needs += REQUIRES.get(self.names[name]) or _NEEDS.get(self.names[name], ())
                return self.names[name]
            case ast.Call(ast.Name(name), [argument], []) if name in self.operators:
                return self.operators[name](self._expression(argument, depth + 1, power))
            case ast.Name(name) | ast.Call(ast.Name(name)):
                self._fail_at(node, self._about(name, called=isinstance(node, ast.Call)))
            case ast.BinOp(base, ast.Pow(), exponent):
                times = self._expression(exponent, depth + 1, power)
                if not (times.is_Integer and abs(times) * power <= MAX_DEGREE):
                    self._fail_at(exponent, f"use a whole exponent up to {MAX_DEGREE}; nested ones multiply")
                value = self._expression(base, depth + 1, power * max(abs(int(times)), 1))
                return value**times if times > 0 else self._divisor(base, value) ** times if times < 0 else value**0
            case ast.BinOp(_, ast.Add() | ast.Sub()):
                terms = [(op, self._expression(x, depth + 1, power)) for op, x in _run(node, ast.Add, ast.Sub)]
                return Add(*(-term if op is ast.Sub else term for op, term in terms))
            case ast.BinOp(_, ast.Mult() | ast.Div()) | ast.UnaryOp(ast.USub() | ast.UAdd()):
                return Mul(*self._factors(node, depth, power))
        return self._fail_at(node, "use numbers, names, + - * / ^, brackets, and " + ", ".join(self.operators))

    def _factors(self, node: ast.expr, depth: int, power: int) -> list[Expr]:
        """They are multiplied all at once: two at a time, SymPy would read 2*(a + b)*c as (2*a + 2*b)*c."""
        match node:
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand) if depth <= MAX_NESTING:
                return [Rational(-1 if isinstance(sign, ast.USub) else 1), *self._factors(operand, depth + 1, power)]
            case ast.BinOp(_, ast.Mult() | ast.Div()) if depth <= MAX_NESTING:
                return [
                    1 / self._divisor(operand, factor) if op is ast.Div else factor
                    for op, operand in _run(node, ast.Mult, ast.Div)
                    for factor in self._factors(operand, depth + 1, power)
                ]
        return [self._expression(node, depth, power)]

    def _number(self, node: ast.Constant) -> Expr:
        written = self._source[node.col_offset : node.end_col_offset]
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", written) or len(written) > MAX_DIGITS:
            self._fail_at(node, f"write a plain number of at most {MAX_DIGITS} digits")
        return Rational(*Fraction(written).as_integer_ratio())

    def _divisor(self, node: ast.expr, value: Expr) -> Expr:
        if value == 0:
            self._fail_at(node, "this is zero, and cannot divide")
        factors = (factor.as_base_exp()[0] for factor in Mul.make_args(value))
        self.divisors += [factor for factor in factors if not factor.is_Number]
        return value

    def _about(self, name: str, *, called: bool) -> str:
        if name in self.operators:
            return f"{name} takes one argument, in brackets"
        if called and name in self.names:
            return f"write {name}*(...) for a product"
        if Symbol(name) in _STRATIFIED_NAMES and "est" in self.names:
            return f"{name} needs the stratified framework"
        known = self.operators if called else self.names
        close = get_close_matches(name, known, n=1)
        return f"{name} is unknown; " + (f"did you mean {close[0]}" if close else f"choose from {', '.join(known)}")

    def _place(self, offset: int) -> int:
        """Where an offset in the source is in the text."""
        ends = accumulate(2 if character == "^" else 1 for character in self.text)
        return sum(end <= offset for end in ends)

    def _fail_at(self, node: ast.expr, remedy: str) -> NoReturn:
        self._fail(self._place(node.col_offset), remedy)

    def _fail(self, place: int, remedy: str) -> NoReturn:
        start = max(place - 60, 0)
        excerpt = self.text[start : place + 15]
        raise NotationError(f"At character {place + 1}: {remedy}.\n  {excerpt}\n  {' ' * (place - start)}^")
