"""The value of an expression on a concrete model, by listing.

An estimator's name runs the registered estimator, never its formula. ``E`` is the mean over every sample and
every assignment. Values are arrays with axes (block or unit, sample, assignment), of length 1 where they do
not vary.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import itemgetter

import numpy as np
from flint import fmpq
from more_itertools import map_reduce
from sympy import Add, Expr, Mul, Pow, Rational, S, Symbol

from ...derivations.deadline import check_time
from ...derivations.formulas.fogarty import FOGARTY
from ...derivations.formulas.q_matrices import Q_MATRICES, Entries
from ...derivations.notation import symbols as s
from ...derivations.notation.frameworks import FRAMEWORKS
from ...derivations.notation.operators import Bias, E, GroupTotal, Total, UnitTotal, Var, Where
from ...derivations.notation.symbols import QUANTITIES, Level, level_of, unfold_bias
from ...enumeration.assignments import EXACT_LIMIT, numbered, require_listable
from ...enumeration.batches import all_summaries
from ...enumeration.exact import objects, to_flint
from ...enumeration.samples import Samples
from ...estimators import ESTIMATORS, BlockSummaries, Design, blocked_estimate, fixed_effects_estimate, fogarty_s1
from ...estimators.algebra.arithmetic import Array, Mask, Value
from ...estimators.algebra.surds import square_roots
from ...estimators.q_form import horvitz_thompson
from ...estimators.registry import Statistic


class NotDefined(Exception):
    """The expression divides by zero on this model."""


class NotPolynomial(Exception):
    """The expression needs numbers for the outcomes, and was given symbols."""


def registered() -> dict[str, Statistic]:
    """The code that stands for each name."""
    return {"est": blocked_estimate, "est_fe": fixed_effects_estimate} | {
        name: estimator.variance for name, estimator in ESTIMATORS.items()
    }


class World:
    """Samples that an expectation runs over; ``views`` has one member for each design among them."""

    def __init__(
        self,
        samples: Sequence[Samples],
        framework: str = "finite",
        code: Mapping[str, Statistic] | None = None,
        free: Sequence[Value] = (),
    ) -> None:
        self.meanings, self.free = FRAMEWORKS[framework].meanings, free
        self.code = registered() | dict(code or {})
        self.views = [View(self, each) for each in samples]
        self._means: dict[tuple[Expr, bytes], Array] = {}

    def mean(self, expression: Expr, live: Mask | None) -> Array:
        key = expression, b"" if live is None else live.tobytes()
        if key not in self._means:
            if len(self.views) > 1 and level_of(expression) > Level.SAMPLE:
                raise NotDefined
            whole: Value = sum(view.weighted_sum(view.value(expression, live)) for view in self.views)
            self._means[key] = whole / sum(view.samples.probabilities.sum() for view in self.views)
        return self._means[key]


class View:
    """The samples that have one design."""

    def __init__(self, world: World, samples: Samples) -> None:
        self.world, self.samples, self.design = world, samples, samples.design
        self._values: dict[tuple[Expr, bytes], Array] = {}

    @staticmethod
    def of(design: Design) -> "View":
        """A view with no outcomes, for expressions in the design alone."""
        nothing = np.empty((design.units, 1), object)
        return World([Samples(design, objects([fmpq(1)]), nothing, nothing)]).views[0]

    def per_block(self, expression: Expr, live: Mask | None = None) -> Array:
        """The value of an expression in the design alone in each block; 0 in those that are not live."""
        if live is not None and not live.any():
            return np.full(self.design.blocks, fmpq(0))
        return np.where(
            True if live is None else live, _rows(self.value(expression, live), self.design.blocks).ravel(), fmpq(0)
        )

    def value(self, expression: Expr, live: Mask | None = None) -> Array:
        """The value. It need be defined in the ``live`` blocks alone, and means nothing in the others."""
        if live is not None and (live.all() or level_of(expression) == Level.SAMPLE):
            live = None
        key = expression, b"" if live is None else live.tobytes()
        if key not in self._values:
            self._values[key] = self._value(expression, live)
        return self._values[key]

    def indicator(self, expression: Expr, live: Mask | None = None) -> Mask:
        """The blocks, of those that are live, in which an indicator is 1."""
        ones = np.broadcast_to(self.value(expression, live)[:, 0, 0] == 1, self.design.blocks)
        return ones if live is None else ones & live

    def at_level(self, values: Array, level: Level, wanted: Level) -> Array:
        """Repeat a block's value for each of its units, if that is wanted."""
        repeat = level == Level.BLOCK and wanted == Level.UNIT and len(values) > 1
        return values[self.design.block_of_unit] if repeat else values

    def weighted_sum(self, values: Array) -> Array:
        per_sample = values.sum(axis=2, keepdims=True) / fmpq(values.shape[2])
        return (per_sample * self.samples.probabilities[:, None]).sum(axis=1, keepdims=True)

    @cached_property
    def assignments(self) -> Mask:
        require_listable(self.design, EXACT_LIMIT)
        return numbered(self.design, np.arange(self.design.assignments))

    @cached_property
    def summaries(self) -> BlockSummaries:
        require_listable(self.design, EXACT_LIMIT)
        return all_summaries(self.design, self.samples.y0, self.samples.y1)

    def _value(self, expression: Expr, live: Mask | None) -> Array:
        check_time()
        arguments, level = expression.args, level_of(expression)

        def part(argument: Expr, live: Mask | None = live) -> Array:
            return self.at_level(self.value(argument, live), level_of(argument), level)

        match expression:
            case Rational():
                return _column([fmpq(int(expression.p), int(expression.q))])
            case Symbol():
                return self._symbol(expression, live)
            case Add():
                first, *rest = sorted(map(part, arguments), key=np.size)
                return sum(rest, first)
            case Mul():
                first, *rest = sorted(map(part, arguments), key=np.size)
                return math.prod(rest, start=first)
            case Pow() if arguments[1] == S.Half:
                return square_roots(part(arguments[0]))
            case Pow() if arguments[1] > 0:
                return part(arguments[0]) ** int(arguments[1])
            case Pow():
                return self._reciprocal(part(arguments[0]), live, level) ** -int(arguments[1])
            case Where():
                chosen = self.indicator(arguments[0], live)
                others = ~chosen if live is None else live & ~chosen
                if not (chosen.any() and others.any()):
                    return part(arguments[1] if chosen.any() else arguments[2])
                choice = self.at_level(chosen[:, None, None], Level.BLOCK, level)
                return np.where(choice, part(arguments[1], chosen), part(arguments[2], others))
            case Total():
                return _rows(self.value(arguments[0]), self.design.blocks).sum(axis=0, keepdims=True)
            case GroupTotal():
                keys = _rows(self.value(arguments[1]), self.design.blocks).ravel()
                terms = _rows(self.value(arguments[0]), self.design.blocks)
                sums = map_reduce(zip(keys, terms, strict=True), itemgetter(0), itemgetter(1), sum)
                return np.stack([sums[key] for key in keys])
            case UnitTotal():
                terms = self.at_level(self.value(arguments[0], live), level_of(arguments[0]), Level.UNIT)
                starts = np.cumsum(self.design.sizes) - self.design.sizes
                return np.add.reduceat(_rows(terms, self.design.units), starts, axis=0)
            case E():
                return self.world.mean(arguments[0], live)
            case Var():
                square = Pow(arguments[0], 2, evaluate=False)
                return self.world.mean(square, live) - self.world.mean(arguments[0], live) ** 2
            case Bias():
                return self.value(unfold_bias(expression), live)
        raise NotImplementedError(expression)

    def _reciprocal(self, values: Array, live: Mask | None, level: Level) -> Array:
        if live is not None:
            values = np.where(self.at_level(live[:, None, None], Level.BLOCK, level), values, fmpq(1))
        if not all(isinstance(value, fmpq) for value in values.flat):
            raise NotPolynomial
        if (values == 0).any():
            raise NotDefined
        return 1 / values

    def _symbol(self, symbol: Symbol, live: Mask | None) -> Array:
        if symbol in Q_MATRICES:
            return self._q_estimate(Q_MATRICES[symbol])
        if symbol in FOGARTY:
            covariates = [self.value(each).ravel().tolist() for each in FOGARTY[symbol].covariates]
            return fogarty_s1(self.summaries, covariates)[None]
        if symbol in s.COMPUTED:
            return _column([*map(to_flint, s.COMPUTED[symbol](self.design.shapes))])
        if symbol.name in self.world.code:
            return np.broadcast_to(self.world.code[symbol.name](self.summaries), self.summaries.effect.shape[1:])[None]
        if symbol.name in self.samples.parameters:
            return self.samples.parameters[symbol.name][..., None]
        if symbol in _COUNTED:
            return _column([fmpq(int(count)) for count in _COUNTED[symbol](self.design)])
        if symbol in _LISTED:
            return _LISTED[symbol](self)
        return self.value(self.world.meanings.get(symbol, QUANTITIES[symbol].definition), live)

    def _q_estimate(self, entries: Sequence[Entries]) -> Array:
        block, units = self.design.block_of_unit, self.design.units
        same_block, sizes = block[:, None] == block, self.design.sizes[block]
        pairs = {
            "block": same_block & ~np.eye(units, dtype=bool),
            "size": ~same_block & (sizes[:, None] == sizes),
            "any": ~same_block,
        }
        q = np.where(same_block, fmpq(1, units**2), fmpq(0))
        for each in entries:
            among = self.indicator(each.among)
            if among.any():
                sides = (self.at_level(self.value(x, among), level_of(x), Level.UNIT) for x in (each.row, each.column))
                placed = pairs[each.between] & np.outer(among[block], among[block])
                q = q + np.where(placed, np.outer(*(_rows(side, units) for side in sides)), fmpq(0))
        treated = self.assignments.T[:, None]
        y = np.where(treated, self.value(s.Y_t), self.value(s.Y_c))
        return horvitz_thompson(self.design, y, treated, block, q)[None]


def _lead(design: Design) -> Array:
    half_or_more = design.small & (2 * design.masses >= design.masses[design.small].sum())
    return half_or_more & (np.cumsum(half_or_more) == 1)


def _groups(design: Design) -> Array:
    if design.groups is None:
        raise NotDefined
    return np.unique(design.groups, return_inverse=True)[1]


_COUNTED: dict[Symbol, Callable[[Design], Array]] = {
    s.group_k: _groups,
    s.m_k: lambda design: design.masses,
    s.lead_k: _lead,
    s.over_k: lambda design: design.small & (2 * design.masses > design.masses.sum()),
    s.n_k: lambda design: design.sizes,
    s.n_tk: lambda design: design.treated,
    s.small_k: lambda design: design.small,
    s.lone_tk: lambda design: design.treated == 1,
    s.lone_ck: lambda design: design.controls == 1,
}

_LISTED: dict[Symbol, Callable[[View], Array]] = {
    s.Y_c: lambda view: view.samples.y0[..., None],
    s.Y_t: lambda view: view.samples.y1[..., None],
    s.Z: lambda view: np.where(view.assignments.T[:, None], fmpq(1), fmpq(0)),
    s.est_k: lambda view: view.summaries.effect,
    s.ss_tk: lambda view: view.summaries.treated_squares,
    s.ss_ck: lambda view: view.summaries.control_squares,
    s.x_i: lambda view: _column(view.world.free[: view.design.units]),
    s.x_k: lambda view: _column(view.world.free[: view.design.blocks]),
}


def _column(values: Sequence[Value]) -> Array:
    return objects(values)[:, None, None]


def _rows(values: Array, count: int) -> Array:
    return np.broadcast_to(values, (count, *values.shape[1:]))
