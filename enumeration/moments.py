"""The mean and the variance of a quadratic statistic over every assignment, without listing any.

Write each block's estimate as its true effect plus an error e_k. The statistic is then a constant, plus a term G_k
for each block, plus ``A_kl e_k e_l`` for each pair of blocks. Blocks are independent and errors have mean zero, so all
these terms are uncorrelated. Each G_k is quadratic in the block's treatment indicators, and splits in turn into a sum
over treated units and a sum over treated pairs, which are uncorrelated too (Hoeffding's decomposition).
"""

from functools import cached_property, reduce
from weakref import WeakKeyDictionary

import numpy as np

from ..estimators import Design
from ..estimators.algebra.arithmetic import Array, Value, like, number_type, total
from ..estimators.algebra.coefficients import quadratic_form
from ..estimators.algebra.forms import QuadraticForm
from ..estimators.registry import Statistic
from .exact import to_fraction
from .science import ScienceTable


class PowerSums:
    """All that the moments need of the outcomes. Units lie along the first axis, and further axes hold a batch."""

    def __init__(self, design: Design, y0: Array, y1: Array) -> None:
        self.design = design
        self.size, self.treated = like(design.sizes, y0), like(design.treated, y0)
        self.controls = self.size - self.treated
        self.effect = self._sums(y1 - y0) / self.size
        self._outcomes = t, c = self._centred(y1), self._centred(y0)
        #: The sums of t t, t c and c c, for the centred outcomes t under treatment and c under control.
        self.tt, self.tc, self.cc = self._sums(t * t), self._sums(t * c), self._sums(c * c)
        #: The variance of the sum of x over the treated, as a multiple of the sum of squares of x about its mean.
        self.singles = self.treated * self.controls / (self.size * (self.size - 1))
        #: The variance of e_k, which is the sum over the treated of t / n_tk + c / n_ck.
        self.noise = self.singles * self._sums((t / self._spread(self.treated) + c / self._spread(self.controls)) ** 2)

    @cached_property
    def gram(self) -> list[list[Array]]:
        """The sums of products, about their means, of t, c, t t, t c and c c."""
        t, c = self._outcomes
        basis = [t, c, *map(self._centred, (t * t, t * c, c * c))]
        return [[self._sums(one * other) for other in basis[: row + 1]] for row, one in enumerate(basis)]

    def squares(self, *coefficients: Value) -> Array:
        """The sum of squares, about its mean, of a combination of t, c, t t, t c and c c."""
        rows = (
            one * (one * row[-1] + 2 * sum(other * entry for other, entry in zip(coefficients, row[:-1], strict=False)))
            for one, row in zip(coefficients, self.gram, strict=True)
        )
        return reduce(np.add, rows)

    def _sums(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum(self.design.sizes) - self.design.sizes, axis=0)

    def _spread(self, per_block: Array) -> Array:
        return per_block[self.design.block_of_unit]

    def _centred(self, values: Array) -> Array:
        return values - self._spread(self._sums(values) / self.size)


class Moments:
    """The ``mean`` and the ``variance`` of a statistic. Each is computed when it is first asked for."""

    def __init__(self, sums: PowerSums, form: QuadraticForm) -> None:
        self._sums, self._form = sums, form
        self._treated, self._control, self._linear, self._diagonal = (
            each.reshape(sums.size.shape)
            for each in (form.treated, form.control, form.linear, form.diagonal + form.diagonal_of_products)
        )
        self._pull = form.times(sums.effect)

    @cached_property
    def mean(self) -> Value:
        s = self._sums
        within = (self._treated * (s.treated - 1) * s.tt + self._control * (s.controls - 1) * s.cc) / (s.size - 1)
        return to_fraction(total(within + self._diagonal * s.noise + (self._linear + self._pull) * s.effect))

    @cached_property
    def variance(self) -> Value:
        if not self._form.low_rank and not any(map(np.any, (self._treated, self._control, self._diagonal))):
            return to_fraction(total(self._linear**2 * self._sums.noise))
        return to_fraction(total(self._within_blocks()) + 2 * self._form.off_diagonal(self._sums.noise))

    def _within_blocks(self) -> Array:
        """The variance of each G_k = sum(h_i Z_i) + sum(M_ij Z_i Z_j), where M has rows that sum to zero."""
        s, one = self._sums, self._sums.size**0
        slope = self._linear + 2 * self._pull
        # M_ij = tt t_i t_j + tc (t_i c_j + c_i t_j) + cc c_i c_j
        tt = self._diagonal / s.treated**2 - self._treated / s.treated
        tc = self._diagonal / (s.treated * s.controls)
        cc = self._diagonal / s.controls**2 - self._control / s.controls
        # In a pair M_ii is constant, and in a small block no two units share the arm of one: any divisor will do.
        less_two, less_three = np.maximum(s.size - 2, one), np.maximum(s.size - 3, one)
        tilt = (s.controls - s.treated) / less_two
        of_units = s.squares(
            slope / s.treated, slope / s.controls, self._treated + tilt * tt, 2 * tilt * tc, tilt * cc - self._control
        )
        trace = tt * s.tt + 2 * tc * s.tc + cc * s.cc
        all_squares = trace**2 - 2 * (tt * cc - tc**2) * (s.tt * s.cc - s.tc**2)
        of_pairs = all_squares - trace**2 / (s.size - 1) - s.squares(0, 0, tt, 2 * tc, cc) * s.size / less_two
        return s.singles * (of_units + 2 * (s.treated - 1) * (s.controls - 1) / (less_two * less_three) * of_pairs)


_POWER_SUMS: WeakKeyDictionary[ScienceTable, PowerSums] = WeakKeyDictionary()


def moments(table: ScienceTable, statistic: Statistic) -> Moments:
    """The mean and the variance of a linear or quadratic statistic, on any design, in time linear in the units.

    >>> found = moments(ScienceTable(Design.parse("2:1x2"), y0=[0, 2, 1, 4], y1=[1, 5, 1, 3]), small_s)
    >>> found.mean, found.variance
    (Fraction(43, 8), Fraction(2425, 64))
    """
    if table not in _POWER_SUMS:
        _POWER_SUMS[table] = PowerSums(table.design, *table.working_outcomes)
    sums = _POWER_SUMS[table]
    return Moments(sums, quadratic_form(statistic, table.design, number_type(sums.effect)))
