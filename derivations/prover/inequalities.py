"""Certificates for inequalities: sums of squares and variances, with weights shown to be non-negative."""

from collections.abc import Iterator
from contextlib import suppress

from sympy import Add, Expr, Mul, Pow, Rational, S, Symbol

from ..notation import symbols as s
from ..notation.operators import E, GroupTotal, Total, UnitTotal, Var, Where
from ..notation.symbols import S2_ck, S2_tck, S2_tk
from . import signs
from .case import Block, Case
from .forms import Form, Variable
from .ratios import ONE, ZERO, Ratio, indices
from .readback import Readback
from .signs import Sign
from .stops import Stuck

_NON_NEGATIVE = {
    *(s.Z, S2_tk, S2_ck, S2_tck, s.ss_tk, s.ss_ck, s.sigma2_tk, s.sigma2_ck, s.sigma2_tck, s.sigma2_tc),
    *(s.omega_k, s.mean2_tk, s.mean2_ck, s.mean2_tck),
}


class Inequalities:
    """Signs of expressions in one case."""

    def __init__(self, case: Case, readback: Readback) -> None:
        self._case, self._readback = case, readback
        self._signs: dict[tuple[Expr, Block | None], Sign] = {}

    def certificate(self, expression: Expr, block: Block | None, allowed: Sign) -> Expr | None:
        """An equal expression whose shape shows that its sign is one of those allowed."""
        at_mean, noise = self._readback.split(expression, block)
        if signs.of_sum(self._of_form(noise), self.sign(at_mean, block)) <= allowed:
            return at_mean + self._readback.collected(noise)
        if self.sign(expression, block) <= allowed:
            return expression
        for squares in self._completed_squares(at_mean, block):
            with suppress(Stuck):
                rest = self._case.read(expression - squares, block)
                if signs.of_sum(self.sign(squares, block), self._of_form(rest)) <= allowed:
                    return squares + self._readback.collected(rest)
        return None

    def _completed_squares(self, expression: Expr, block: Block | None) -> Iterator[Expr]:
        """Sums of squares about a mean, with the weights that the expression gives to the squares of the terms."""
        if len(self._case.blocks) > 1 or not self._case.blocks[0].scopes:
            return
        [each] = self._case.blocks
        summand = self._readback.gather(self._case.read(expression, block))[1].get(each, Form())
        for symbol in (s.tau_k, s.est_k):
            square = next(iter(self._case.read(symbol**2, each).terms), ())
            if square in summand.terms:
                weight = self._readback.ratio(summand.terms[square])
                for mass in (weight, s.w_k, S.One):
                    yield Total(weight * (symbol - Total(mass * symbol) / Total(mass)) ** 2)
        if self._case.read(expression, block).ratio:  # the slope of the expression in sum(n_k^2), if it is one sum
            whole, unit = (self._case.read(x, block).ratio for x in (expression, Total(s.n_k**2)))
            if whole and unit and len(unit.indices) == 1 and not unit.indices & indices(whole.bottom):
                [index] = unit.indices
                slope = whole.substitute(index, ONE) - whole.substitute(index, ZERO)
                yield self._readback.ratio(slope) * Total((s.n_k - s.n / s.K) ** 2)

    def assume_zero(self, expression: Expr, block: Block | None) -> None:
        """Use an equation. When a sum of squares with positive weights vanishes, so does each square."""
        form = self._case.read(expression, block)
        if form.ratio is None:
            reading, self._case.reading_statement = self._case.reading_statement, False
            closed_form = self._readback.closed_form(expression, block)
            with suppress(Stuck):
                if not self._case.read(closed_form, block) - form:
                    self._vanishes(closed_form, block)
            self._case.reading_statement = reading
        self._case.assume_zero(form)

    def sign(self, expression: Expr, block: Block | None) -> Sign:
        """The signs that an expression may have: by its shape if that decides, or else by its normal form."""
        if (expression, block) not in self._signs:
            form = self._case.read(expression, block)
            sign = self._by_shape(expression, block) if form else signs.NIL
            if sign == signs.UNKNOWN or (len(sign) > 1 and form.ratio is not None):
                sign &= self._of_form(form)
            self._signs[expression, block] = sign
        return self._signs[expression, block]

    def _by_shape(self, expression: Expr, block: Block | None) -> Sign:
        arguments = expression.args
        match expression:
            case Rational():
                return signs.of_number(expression)
            case Symbol() if (definition := self._case.definition(expression)) is not None:
                return self.sign(definition, block)
            case Add():
                return signs.of_sum(*(self.sign(term, block) for term in arguments))
            case Mul():
                return signs.of_product(*(self.sign(factor, block) for factor in arguments))
            case Pow() if arguments[1].is_Integer:
                return signs.of_power(self.sign(arguments[0], block), int(arguments[1]))
            case Where():
                return self.sign(arguments[1] if self._case.holds(arguments[0], block) else arguments[2], block)
            case Total():
                return signs.of_sum(*(self.sign(arguments[0], each) for each in self._case.blocks))
            case GroupTotal() | UnitTotal() | E():
                return signs.of_sum(self.sign(arguments[0], block))
            case Var():
                return signs.NON_NEGATIVE
        return signs.UNKNOWN

    def _of_form(self, form: Form) -> Sign:
        rest, summands = self._readback.gather(form)
        return signs.of_sum(self._termwise(rest), *map(self._termwise, summands.values()))

    def _termwise(self, form: Form) -> Sign:
        each, terms = [], dict(form.terms)
        for block in self._case.blocks:
            t, c, tc = (terms.pop((block.variables[symbol],), ZERO) for symbol in (S2_tk, S2_ck, S2_tck))
            each.append(self._of_variances(t, c, tc))
        for monomial, coefficient in terms.items():
            powers = (signs.of_power(self._of_variable(v), monomial.count(v)) for v in dict.fromkeys(monomial))
            each.append(signs.of_product(*powers))
            if signs.UNKNOWN in each:
                return signs.UNKNOWN
            each[-1] = signs.of_product(each[-1], self._case.facts.sign(coefficient))
        return signs.of_sum(*each)

    def _of_variances(self, t: Ratio, c: Ratio, tc: Ratio) -> Sign:
        """The sign of t S2_tk + c S2_ck + tc S2_tck, a quadratic form in a unit's two outcomes."""
        sign = self._case.facts.sign
        if (together := signs.of_sum(*map(sign, (t, c, tc)))) != signs.UNKNOWN:
            return together | signs.NIL
        diagonal = signs.of_sum(sign(t + tc), sign(c + tc))
        if diagonal != signs.UNKNOWN and sign(t * c + t * tc + c * tc) <= signs.NON_NEGATIVE:
            return diagonal | signs.NIL
        return signs.UNKNOWN

    def _of_variable(self, variable: Variable) -> Sign:
        if variable.summand:
            return self._termwise(variable.summand)
        return signs.NON_NEGATIVE if variable.symbol in _NON_NEGATIVE else signs.UNKNOWN

    def _vanishes(self, expression: Expr, block: Block | None) -> None:
        """Draw the consequences of an expression being zero, in every block of the kind and every unit."""
        for part, place in self._zero_parts(expression, block):
            self._vanishes(part, place)
        self._case.assume_zero(self._case.read(expression, block))

    def _zero_parts(self, expression: Expr, block: Block | None) -> list[tuple[Expr, Block | None]]:
        arguments = expression.args
        match expression:
            case Symbol() if (definition := self._case.definition(expression)) is not None:
                return [(definition, block)]
            case Mul():
                open_factors = [factor for factor in arguments if 0 in self.sign(factor, block)]
                return [(open_factors[0], block)] if len(open_factors) == 1 else []
            case Pow():
                return [(arguments[0], block)]
            case Where():
                return [(arguments[1] if self._case.holds(arguments[0], block) else arguments[2], block)]
            case Add():
                parts = [(term, block) for term in arguments]
            case Total():
                parts = [(arguments[0], each) for each in self._case.blocks]
            case UnitTotal() | GroupTotal():
                parts = [(arguments[0], block)]
            case _:
                return []
        return parts if signs.of_sum(*(self.sign(*part) for part in parts)) != signs.UNKNOWN else []
