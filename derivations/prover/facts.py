"""The signs of functions of the design, from the hypotheses."""

import math
from collections.abc import Callable

from . import signs
from .algebra import Algebra
from .forms import Form, Scope, Variable
from .handelman import Fact, certify, contradictory
from .ratios import RING, Polynomial, Ratio, indices
from .signs import Sign
from .stops import Vacuous


class Facts:
    """Inequalities that hold for every member of their scope, and the divisors of the statement."""

    def __init__(self, algebra: Algebra, total: Callable[[Scope, Form], Form]) -> None:
        self._algebra, self._total = algebra, total
        self._given: list[tuple[Ratio, bool]] = []
        self._divisors: list[Polynomial] = []
        self._derived: list[Fact] | None = None
        self._signs: dict[str, Sign] = {}
        self._opened: set[Variable] = set()

    def assume(self, ratio: Ratio, *, strict: bool = False) -> None:
        """Take it that the ratio is non-negative, or positive."""
        if not ratio.indices:
            self._require(signs.of_number(ratio.top.leading_coefficient()), strict)
        else:
            self._given.append((ratio, strict))
            self.refresh()

    def given_non_negative(self, ratio: Ratio) -> bool:
        return any(not self._resolved(given) - ratio for given, _ in self._given)

    def assume_nonzero(self, ratio: Ratio) -> None:
        if not self._is_divisor(ratio.top):
            self._divisors.append(ratio.top)
            self.refresh()

    def refresh(self) -> None:
        """Forget what was derived, as there is more to derive it from."""
        self._derived = None
        self._signs.clear()

    def check_consistent(self) -> None:
        """Raise :class:`Vacuous` if one inequality is shown false by the others."""
        for ratio, strict in self._given:
            self._require(self.sign(self._resolved(ratio)), strict)
        known = self._facts()
        used = sorted(set().union(*(indices(fact.polynomial) for fact in known)))
        if contradictory(known + [fact for index in used for fact in self._of_variable(index)]):
            raise Vacuous

    def nonzero(self, ratio: Ratio) -> bool:
        return bool(ratio) and (self._is_divisor(ratio.top) or 0 not in self.sign(Ratio.of(ratio.top)))

    def sign(self, ratio: Ratio) -> Sign:
        """The signs that the ratio may have, where it is defined."""
        if not ratio:
            return signs.NIL
        return signs.of_product(self._factored(ratio.top, 1), self._factored(ratio.bottom, -1))

    def _factored(self, polynomial: Polynomial, power: int) -> Sign:
        if (plain := self._plain(polynomial)) is not None:
            return plain
        constant, factors = polynomial.factor()
        each = [signs.of_power(self._irreducible(factor), power * times) for factor, times in factors]
        return signs.of_product(signs.of_number(constant), *each)

    def _plain(self, polynomial: Polynomial) -> Sign | None:
        """The sign of a polynomial in counts whose coefficients agree in sign."""
        found = {signs.of_number(coefficient) for coefficient in polynomial.coeffs()}
        return found.pop() if len(found) == 1 and self._in_counts(polynomial) else None

    def _irreducible(self, polynomial: Polynomial) -> Sign:
        key = str(polynomial)
        if key not in self._signs:
            sign = self._plain(polynomial) or self._search(polynomial)
            self._signs[key] = sign - signs.NIL if self._is_divisor(polynomial) else sign
        return self._signs[key]

    def _search(self, polynomial: Polynomial) -> Sign:
        """Try the facts on its own variables, and then those that share a variable with it too."""
        own = indices(polynomial)
        known = self._facts()
        wider = own.union(*(indices(f.polynomial) for f in known if own & indices(f.polynomial)))
        sign = signs.UNKNOWN
        for scope in dict.fromkeys((own, wider)):
            atoms = [fact for index in sorted(scope) for fact in self._of_variable(index)]
            usable = {str(f.polynomial): f for f in sorted(known + atoms, key=lambda fact: fact.strict)}
            sign &= certify(polynomial, [f for f in usable.values() if indices(f.polynomial) <= scope])
            if len(sign) < 2:
                break
        if not sign:
            raise Vacuous
        return sign

    def _of_variable(self, index: int) -> list[Fact]:
        """A count is at least 1, and an atom has the sign of its summand."""
        variable = self._algebra.generators[index]
        value = RING.gen(index)
        if variable.count:
            return [Fact(value - 1, False)]
        if variable.summand is None or variable.summand.ratio is None or variable in self._opened:
            return []
        self._opened.add(variable)
        sign = self.sign(self._resolved(variable.summand.ratio))
        self._opened.remove(variable)
        return [Fact(side * value, 0 not in sign) for side in (1, -1) if -side not in sign]

    def _facts(self) -> list[Fact]:
        if self._derived is None:
            derived = self._derived = []
            for ratio, strict in self._given:
                self._derive(derived, self._resolved(ratio), strict)
            for divisor in self._divisors:
                for factor, _ in self._resolved(Ratio.of(divisor)).top.factor()[1]:
                    sign = self._plain(factor) is None and self._search(factor)
                    if sign and len(sign) == 2:
                        self._derive(derived, Ratio.of(sum(sign) * factor), True)
            self._signs.clear()
        return self._derived

    def _derive(self, derived: list[Fact], ratio: Ratio, strict: bool) -> None:
        """Enter a fact, and those on its sums: a sum of non-negative terms is at least any one of them."""
        if ratio and not self._plain(ratio.bottom) and self.sign(Ratio.of(ratio.bottom)) == signs.POSITIVE:
            ratio = Ratio.of(ratio.top)
        if ratio and not self._plain(ratio.bottom):
            derived.append(Fact(ratio.top * ratio.bottom, strict))
        elif ratio:
            ratio = Ratio.of(self._without_counts(ratio.top))
            if strict and self._in_counts(ratio.top):
                ratio, strict = Ratio.of(_whole(ratio.top) - 1), False
            derived.extend([Fact(ratio.top, strict)] if ratio.indices else [])
        if not ratio.indices:
            self._require(self.sign(ratio), strict)
            return
        scope = self._algebra.finest_scope(Form.of(ratio))
        if scope is not None and len(scope.path) > 2:
            total = self._total(scope, Form.of(ratio)).ratio
            assert total is not None
            if (rest := total - ratio) and rest.bottom.is_one():
                derived.append(Fact(rest.top, False))
            self._derive(derived, total, strict)

    def _without_counts(self, polynomial: Polynomial) -> Polynomial:
        """Divide out the factors that are plainly positive."""
        for factor, times in polynomial.factor()[1]:
            if self._plain(factor) == signs.POSITIVE:
                polynomial /= factor**times
        return polynomial

    def _in_counts(self, polynomial: Polynomial) -> bool:
        return all(self._algebra.generators[index].count for index in indices(polynomial))

    def _is_divisor(self, polynomial: Polynomial) -> bool:
        """Whether each of its factors divides something that the statement divides by."""
        for divisor in self._divisors:
            while not polynomial.is_constant() and not (common := polynomial.gcd(divisor)).is_constant():
                polynomial /= common
        return bool(polynomial.is_constant())

    def _resolved(self, ratio: Ratio) -> Ratio:
        resolved = self._algebra.resolve(Form.of(ratio)).ratio
        assert resolved is not None
        return resolved

    @staticmethod
    def _require(sign: Sign, strict: bool) -> None:
        if not sign & (signs.POSITIVE if strict else signs.NON_NEGATIVE):
            raise Vacuous


def _whole(polynomial: Polynomial) -> Polynomial:
    """The positive multiple with coprime whole coefficients."""
    polynomial = polynomial * math.lcm(*(int(c.q) for c in polynomial.coeffs()))
    return polynomial / math.gcd(*(int(c.p) for c in polynomial.coeffs()))
