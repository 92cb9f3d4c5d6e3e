"""The value of an expression on a concrete model, by listing.

``E`` is the mean over every sample and every assignment. Values are arrays with axes (block or unit, sample,
assignment), of length 1 where they do not vary.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import eq, ge, gt, itemgetter, le, lt, ne

import numpy as np
from flint import fmpq
from more_itertools import map_reduce
from sympy import Add, Expr, Mul, Pow, Rational, S, Symbol

from ...derivations.deadline import check_time
from ...derivations.notation.frameworks import FRAMEWORKS
from ...derivations.notation.operators import Bias, Cov, E, GroupTotal, Holds, Max, Min, Total, UnitTotal, Var, Where
from ...derivations.notation.symbols import QUANTITIES, Level, level_of, unfold_bias
from ...enumeration.exact import objects
from ...enumeration.samples import Samples
from ...estimators import Design
from ...estimators.algebra.arithmetic import Array, Mask, Value
from ...estimators.algebra.surds import Surd, square_roots
from ...estimators.registry import Statistic
from .bounded import plus, power, sum_along, times
from .symbol_values import NotDefined, SymbolValues, column, registered, rows

COMPARE = {"==": eq, "!=": ne, ">=": ge, ">": gt, "<=": le, "<": lt}


class NotPolynomial(Exception):
    """The expression needs numbers for the outcomes, and was given symbols."""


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
        self.symbols = SymbolValues(samples, world.code, world.free)
        self._values: dict[tuple[Expr, bytes], Array] = {}
        self._known: dict[Symbol, Array] = {}

    @staticmethod
    def of(design: Design, known: dict[Symbol, Array] | None = None) -> "View":
        """A view with no outcomes, for expressions in the design alone. It reads and adds to the ``known`` values."""
        nothing = np.empty((design.units, 1), object)
        [view] = World([Samples(design, objects([fmpq(1)]), nothing, nothing)]).views
        view._known = {} if known is None else known
        return view

    def per_block(self, expression: Expr, live: Mask | None = None) -> Array:
        """The value of an expression in the design alone in each block; 0 in those that are not live."""
        if live is not None and not live.any():
            return np.full(self.design.blocks, fmpq(0))
        return np.where(
            True if live is None else live, rows(self.value(expression, live), self.design.blocks).ravel(), fmpq(0)
        )

    def value(self, expression: Expr, live: Mask | None = None) -> Array:
        """The value. It need be defined in the ``live`` blocks alone, and means nothing in the others."""
        if live is not None and (live.all() or level_of(expression) == Level.SAMPLE):
            live = None
        if live is None and isinstance(expression, Symbol):
            if expression not in self._known:
                self._known[expression] = self._value(expression, None)
            return self._known[expression]
        key = expression, b"" if live is None else live.tobytes()
        if key not in self._values:
            self._values[key] = self._value(expression, live)
        return self._values[key]

    def indicator(self, expression: Expr, live: Mask | None = None) -> Mask:
        """The blocks, of those that are live, in which an indicator is 1."""
        if expression is S.One and live is None:
            return np.ones(self.design.blocks, bool)
        ones = np.broadcast_to(self.value(expression, live)[:, 0, 0] == 1, self.design.blocks)
        return ones if live is None else ones & live

    def at_level(self, values: Array, level: Level, wanted: Level) -> Array:
        """Repeat a block's value for each of its units, if that is wanted."""
        repeat = level == Level.BLOCK and wanted == Level.UNIT and len(values) > 1
        return values[self.design.block_of_unit] if repeat else values

    def weighted_sum(self, values: Array) -> Array:
        per_sample = sum_along(values, 2) / fmpq(values.shape[2])
        return sum_along(per_sample * self.samples.probabilities[:, None], 1)

    def _value(self, expression: Expr, live: Mask | None) -> Array:
        check_time()
        arguments, level = expression.args, level_of(expression)

        def part(argument: Expr, live: Mask | None = live) -> Array:
            return self.at_level(self.value(argument, live), level_of(argument), level)

        match expression:
            case Rational():
                return column([fmpq(int(expression.p), int(expression.q))])
            case Symbol():
                if (given := self.symbols.of(expression, self.value)) is not None:
                    return given
                return self.value(self.world.meanings.get(expression, QUANTITIES[expression].definition), live)
            case Add():
                return reduce(plus, sorted(map(part, arguments), key=np.size))
            case Mul():
                return reduce(times, sorted(map(part, arguments), key=np.size))
            case Pow():
                base, exponent = part(arguments[0]), arguments[1]
                base = base if exponent > 0 else self._reciprocal(base, live, level)
                return power(base if exponent.is_Integer else square_roots(base), abs(int(exponent.p)))
            case Where():
                chosen = self.indicator(arguments[0], live)
                others = ~chosen if live is None else live & ~chosen
                if not (chosen.any() and others.any()):
                    return part(arguments[1] if chosen.any() else arguments[2])
                choice = self.at_level(chosen[:, None, None], Level.BLOCK, level)
                return np.where(choice, part(arguments[1], chosen), part(arguments[2], others))
            case Holds():
                left, right = np.broadcast_arrays(*map(part, arguments[0].args))
                if not all(isinstance(value, fmpq | Surd) for value in (left - right).flat):
                    raise NotPolynomial
                return np.where(COMPARE[arguments[0].rel_op](left, right), fmpq(1), fmpq(0))
            case Total():
                return sum_along(rows(self.value(arguments[0]), self.design.blocks), 0)
            case GroupTotal():
                keys = rows(self.value(arguments[1]), self.design.blocks).ravel()
                terms = rows(self.value(arguments[0]), self.design.blocks)
                sums = map_reduce(zip(keys, terms, strict=True), itemgetter(0), itemgetter(1), sum)
                return np.stack([sums[key] for key in keys])
            case UnitTotal():
                terms = self.at_level(self.value(arguments[0], live), level_of(arguments[0]), Level.UNIT)
                starts = np.cumsum(self.design.sizes) - self.design.sizes
                return np.add.reduceat(rows(terms, self.design.units), starts, axis=0)
            case E():
                return self.world.mean(arguments[0], live)
            case Var():
                square = Pow(arguments[0], 2, evaluate=False)
                return self.world.mean(square, live) - power(self.world.mean(arguments[0], live), 2)
            case Cov():
                both = Mul(*arguments, evaluate=False)
                means = (self.at_level(self.world.mean(x, live), level_of(x), level) for x in arguments)
                return self.world.mean(both, live) - times(*means)
            case Max() | Min():
                values = self.value(arguments[0])
                if not all(isinstance(value, fmpq | Surd) for value in values.flat):
                    raise NotPolynomial
                return (np.max if isinstance(expression, Max) else np.min)(values, axis=0, keepdims=True)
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
