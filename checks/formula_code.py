"""An estimator's code, made from its formula: array arithmetic on block summaries, in their own type of number.

What the design fixes is worked out in rationals, once for each kind of block, so rounding decides no condition.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, reduce
from math import isqrt
from weakref import WeakKeyDictionary

import numpy as np
from flint import fmpq
from sympy import Add, Basic, Expr, Mul, Pow, Rational, Symbol

from ..derivations import as_text
from ..derivations.notation import symbols as s
from ..derivations.notation.estimators import REQUIRES, needs_of
from ..derivations.notation.operators import GroupTotal, Holds, Max, Min, Total, UnitTotal, Where
from ..derivations.notation.relations import Clause
from ..derivations.notation.vocabulary import NEEDS, is_of_design
from ..enumeration.exact import objects, to_fraction
from ..estimators.algebra.arithmetic import Array, Integers, Value, beside, distinct, group_total, number_type, total
from ..estimators.base.design import Design
from ..estimators.base.errors import IrrationalError, UndefinedError, UngroupedError
from ..estimators.base.summaries import BlockSummaries
from ..estimators.registry import ESTIMATORS

#: With more kinds of block than this, exact sums grow too long, and data in floats get a design in floats.
_EXACT_KINDS = 1000
_SUMMARIES = {s.est_k: "effect", s.ss_tk: "treated_squares", s.ss_ck: "control_squares"}
_COUNTS = {s.n_k: "sizes", s.n_tk: "treated", s.n_ck: "controls", s.m_k: "masses", s.group_k: "group_numbers"}
_KNOWN = Rational | Add | Mul | Pow | Total | GroupTotal | Max | Min | Where | Holds
_COMPARE = {"==": operator.eq, "!=": operator.ne, ">=": operator.ge, ">": operator.gt}


def value_of(expression: Expr, blocks: BlockSummaries) -> Value:
    """The value of an expression that has nothing :func:`lacking`, for each member of a batch."""
    evaluator = _OnData(blocks)
    for condition in _needs(expression):
        _refuse(evaluator.unmet(condition), blocks)
    value, faults = evaluator.of(expression)
    _refuse(faults, blocks)
    return np.broadcast_to(value, blocks.effect.shape[1:]) if blocks.effect.ndim > 1 else value


def meets(design: Design, condition: Basic) -> bool:
    """Whether a condition on the design is known to hold."""
    if lacking(condition) or not is_of_design(condition):
        return False
    try:
        return not _kinds_of(design).exact.unmet(condition)
    except UndefinedError:
        return False


@cache
def lacking(part: Basic) -> frozenset[str]:
    """The names in a formula or a condition that block summaries give no value."""
    if isinstance(part, Symbol):
        if part in _SUMMARIES or part in _COUNTS or (part in REQUIRES and part.name in ESTIMATORS):
            return frozenset()
        if s.QUANTITIES[part].definition is None:
            return frozenset([part.name])
        inside = frozenset[str]().union(*map(lacking, (_definition(part), *_needs(part))))
        return frozenset([part.name]) if inside and not isinstance(part, s.Own) else inside
    if isinstance(part, UnitTotal):
        return frozenset(["usum"])
    if isinstance(part, Expr) and not isinstance(part, _KNOWN):
        return frozenset([type(part).__name__.lower()])
    return frozenset[str]().union(*map(lacking, part.args))


@cache
def _definition(symbol: Symbol) -> Expr:
    """Summaries hold the difference of the arms' means, so that is what two of them are read as."""
    definition: Expr = s.QUANTITIES[symbol].definition
    return definition.xreplace({s.ybar_tk: s.est_k + s.ybar_ck}) if definition.has(s.ybar_ck) else definition


@cache
def _needs(symbol: Symbol) -> list[Basic]:
    """Where a symbol is defined. A registered estimator that it uses sees to its own conditions."""
    theirs = {condition for each in s.reached_from([symbol]) for condition in REQUIRES.get(each, ())}
    return [condition for condition in (*needs_of(symbol), *NEEDS.get(symbol, ())) if condition not in theirs]


@dataclass(frozen=True)
class _Fault:
    """Why a value means nothing in some places. It is an error unless a ``where`` passes all of them over."""

    reason: str
    places: Value
    #: The blocks that caused it, once it has entered a sum.
    blocks: Array | None = None
    error: type[UndefinedError] = UndefinedError

    def summed(self, axes: int) -> "_Fault":
        if np.ndim(self.places) < axes:
            return self
        blocks = self.places.reshape(len(self.places), -1).any(axis=1) if self.blocks is None else self.blocks
        return replace(self, places=self.places.any(axis=0), blocks=blocks)


_Found = tuple[Value, list[_Fault]]


def _fault(reason: Callable[[], str], places: Value, error: type[UndefinedError] = UndefinedError) -> list[_Fault]:
    return [_Fault(reason(), places, error=error)] if np.any(places) else []


def _within(faults: list[_Fault], chosen: Value) -> list[_Fault]:
    return [replace(fault, places=places) for fault in faults if np.any(places := fault.places & chosen)]


def _refuse(faults: list[_Fault], blocks: BlockSummaries) -> None:
    for fault in faults:
        at = fault.summed(blocks.effect.ndim).blocks
        raise fault.error(fault.reason + ("" if at is None else f" for {blocks.design.name(at)}"))


class _Evaluator:
    """Rows lie along the first axis, and each stands for ``repeats`` blocks. A value may have no such axis."""

    def __init__(self, number: Callable[[int], Value], repeats: Array, given: Mapping[Symbol, Array]) -> None:
        self.number, self.repeats = number, repeats
        self._known: dict[Symbol, _Found] = {symbol: (values, []) for symbol, values in given.items()}

    def of(self, expression: Expr) -> _Found:
        match expression:
            case Rational():
                return self.number(int(expression.p)) / int(expression.q), []
            case Symbol():
                if expression not in self._known:
                    self._known[expression] = self._symbol(expression)
                value, faults = self._known[expression]
                return value, [*faults]
            case Add() | Mul():
                values, each = zip(*map(self.of, expression.args), strict=True)
                combined = reduce(operator.add if expression.is_Add else operator.mul, values)
                return combined, [*{id(fault): fault for faults in each for fault in faults}.values()]
            case Pow():
                return self._power(*expression.args)
            case Holds():
                holds, faults = self._compare(Clause.of(expression.args[0]))
                return _choose(holds, self.number(1), self.number(0)), faults
            case Where():
                return self._where(*expression.args)
        return self._over_blocks(expression)

    def unmet(self, condition: Basic) -> list[_Fault]:
        clause = Clause.of(condition)
        (among, undefined), (holds, faults) = self.of(clause.among), self._compare(clause)
        failures = _fault(lambda: f"it needs {as_text(condition)}, which fails", np.logical_not(holds))
        return undefined + _within(faults + failures, among == 1)

    def groups(self, key: Expr) -> tuple[Integers, list[_Fault]]:
        keys, faults = self.of(key)
        return np.unique(self._rows(keys), return_inverse=True)[1], faults

    def _symbol(self, symbol: Symbol) -> _Found:
        if symbol == s.group_k:
            raise UngroupedError
        unmet = [fault for condition in _needs(symbol) for fault in self.unmet(condition)]
        value, faults = self.of(_definition(symbol))
        return value, unmet + faults

    def _compare(self, clause: Clause) -> _Found:
        (larger, faults), (smaller, more) = self.of(clause.larger), self.of(clause.smaller)
        return _COMPARE[clause.operator](larger, smaller), faults + more

    def _where(self, indicator: Expr, then: Expr, otherwise: Expr) -> _Found:
        ones, faults = self.of(indicator)
        chosen = np.asarray(ones == 1)
        if chosen.all() or not chosen.any():
            value, more = self.of(then if chosen.all() else otherwise)
            return value, faults + more
        (one, in_one), (other, in_other) = self.of(then), self.of(otherwise)
        return np.where(chosen, one, other), faults + _within(in_one, chosen) + _within(in_other, ~chosen)

    def _power(self, base: Expr, exponent: Rational) -> _Found:
        (value, faults), one = self.of(base), self.number(1)
        if exponent < 0:
            zero = value == 0
            faults += _fault(lambda: f"it divides by {as_text(base)}, which is 0", zero)
            value = one / _choose(zero, one, value)
        for _ in range(int(exponent.q).bit_length() - 1):
            negative = value < 0
            faults += _fault(lambda: f"it takes the root of {as_text(base)}, which is negative", negative)
            square = _choose(negative, one, value)
            value = np.sqrt(square) if self.number is float else np.frompyfunc(_rational_root, 1, 1)(square)
            faults += _fault(
                lambda: f"exact arithmetic cannot take the root of {as_text(base)}, which is irrational",
                self.number is not float and value * value != square,
                IrrationalError,
            )
        return (value if abs(exponent.p) == 1 else value ** abs(int(exponent.p))), faults

    def _over_blocks(self, expression: Expr) -> _Found:
        value, faults = self.of(expression.args[0])
        value = self._rows(value)
        if isinstance(expression, Max | Min):
            value = value.max(axis=0) if isinstance(expression, Max) else value.min(axis=0)
        elif isinstance(expression, GroupTotal):
            groups, more = self.groups(expression.args[1])
            value, faults = group_total(self._repeated(value), groups), faults + more
        else:
            value = total(self._repeated(value))
        return value, [fault.summed(self.repeats.ndim) for fault in faults]

    def _rows(self, value: Value) -> Value:
        return value if getattr(value, "ndim", 0) == self.repeats.ndim else value * self.repeats**0

    def _repeated(self, value: Value) -> Value:
        return value * self.repeats


def _choose(chosen: Value, one: Value, other: Value) -> Value:
    return np.where(chosen, one, other) if np.ndim(chosen) else one if chosen else other


def _rational_root(value: Value) -> Value:
    """The root, if it is rational."""
    return type(value)(isqrt(int(value.numerator)), isqrt(int(value.denominator)))


class _Kinds:
    """A design's blocks, taken together where they have the same counts, weight and group."""

    def __init__(self, design: Design) -> None:
        counts = {symbol: each for symbol, name in _COUNTS.items() if (each := getattr(design, name)) is not None}
        self.of_block = np.zeros(design.blocks, np.int64)
        for each in counts.values():
            levels, place = np.unique(each, return_inverse=True) if each.dtype == object else distinct(each)[:2]
            _, self.of_block, self._repeats = distinct(self.of_block * len(levels) + place)
        example = np.empty(len(self._repeats), np.int64)
        example[self.of_block] = np.arange(design.blocks)
        self._counts = {symbol: each[example] for symbol, each in counts.items()}
        self.few = len(example) <= _EXACT_KINDS

    @cached_property
    def exact(self) -> _Evaluator:
        given = {symbol: objects(map(fmpq, each.tolist())) for symbol, each in self._counts.items()}
        return _Evaluator(fmpq, objects(map(fmpq, self._repeats.tolist())), given)

    @cached_property
    def rough(self) -> _Evaluator:
        given = {symbol: each.astype(float) for symbol, each in self._counts.items()}
        return _Evaluator(float, self._repeats.astype(float), given)


_KINDS: WeakKeyDictionary[Design, _Kinds] = WeakKeyDictionary()


def _kinds_of(design: Design) -> _Kinds:
    return _KINDS.get(design) or _KINDS.setdefault(design, _Kinds(design))


class _OnData(_Evaluator):
    """A row is a block. All that the design fixes comes from its kinds."""

    def __init__(self, blocks: BlockSummaries) -> None:
        given = {symbol: getattr(blocks, name) for symbol, name in _SUMMARIES.items()}
        super().__init__(number_type(blocks.effect), blocks.size**0, given)
        self._blocks, self._kinds = blocks, _kinds_of(blocks.design)

    def of(self, expression: Expr) -> _Found:
        if not is_of_design(expression):
            return super().of(expression)
        value, faults = self._on_kinds(lambda kinds: kinds.of(expression))
        if self.number is float:
            value = np.asarray(value).astype(float)[()]
        elif self.number is Fraction:
            value = np.frompyfunc(to_fraction, 1, 1)(value)
        return self._spread(value), faults

    def unmet(self, condition: Basic) -> list[_Fault]:
        if not is_of_design(condition):
            return super().unmet(condition)
        return self._on_kinds(lambda kinds: (None, kinds.unmet(condition)))[1]

    def groups(self, key: Expr) -> tuple[Integers, list[_Fault]]:
        groups, faults = self._on_kinds(lambda kinds: kinds.groups(key))
        return groups[self._kinds.of_block], faults

    def _symbol(self, symbol: Symbol) -> _Found:
        if symbol not in REQUIRES:
            return super()._symbol(symbol)
        try:
            return ESTIMATORS[symbol.name].variance(self._blocks), []
        except UndefinedError as reason:
            raise UndefinedError(f"it uses {symbol.name}, which is undefined: {reason}") from None

    def _repeated(self, value: Value) -> Value:
        return value

    def _on_kinds(self, find: Callable[[_Evaluator], _Found]) -> _Found:
        kinds, floats = self._kinds, self.number is float
        value, faults = find(kinds.rough if floats and not kinds.few else kinds.exact)
        if floats and any(fault.error is IrrationalError for fault in faults):
            value, faults = find(kinds.rough)
        return value, [
            replace(f, places=self._spread(f.places), blocks=None if f.blocks is None else f.blocks[kinds.of_block])
            for f in faults
        ]

    def _spread(self, values: Value) -> Value:
        return beside(values[self._kinds.of_block], self._blocks.effect) if np.ndim(values) else values
