"""Quadratic forms in the block summaries, held as a diagonal plus a low rank, so that work on them is linear."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..base.errors import BlockproofError
from .arithmetic import Array, Integers, Value, beside, distinct, inner, sums_at, total


class NotQuadraticError(BlockproofError):
    """The statistic is not a quadratic form in the block summaries."""

    def __init__(self) -> None:
        super().__init__("it is not quadratic in the outcomes, so its exact moments need a listing")


@dataclass(frozen=True, eq=False)
class Products:
    """The sum, over groups of blocks, of ``(u' est)(v' est)`` within the group. With no groups, the blocks are one."""

    groups: Integers | None
    u: Array
    v: Array

    def matrix(self) -> Array:
        half = np.outer(self.u, self.v) / 2
        if self.groups is not None:
            half[self.groups[:, None] != self.groups] *= 0
        return half + half.T

    def times(self, values: Array) -> Array:
        u, v = beside(self.u, values), beside(self.v, values)
        by_u, by_v = (_inner_by(self.groups, each, values) for each in (u, v))
        rows = slice(None) if self.groups is None else self.groups
        return (u * by_v[rows] + v * by_u[rows]) / 2

    def trace_with(self, other: "Products", noise: Array) -> Value:
        """The sum of ``A_kl B_kl noise_k noise_l``. Just blocks that share a group in both add to it."""
        cells = _crossed(self.groups, other.groups)
        mine, theirs = (self.u, self.v), [beside(each, noise) * noise for each in (other.u, other.v)]
        uu, uv, vu, vv = (_inner_by(cells, beside(one, noise), another) for one, another in product(mine, theirs))
        return total(uu * vv + uv * vu) / 2

    def pairs(self) -> Iterator[tuple[dict[int, Value], dict[int, Value]]]:
        """Each group's two vectors, without their zeros."""
        groups = np.zeros(len(self.u), int) if self.groups is None else self.groups
        for group in np.unique(groups):
            u, v = ({int(k): x[k] for k in np.flatnonzero((groups == group) & (x != 0))} for x in (self.u, self.v))
            yield u, v


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """``sum(treated ss_tk + control ss_ck + linear est_k) + est' A est``, where A is ``diagonal`` plus ``low_rank``."""

    treated: Array
    control: Array
    linear: Array
    diagonal: Array
    low_rank: list[Products]

    @property
    def products(self) -> list[tuple[dict[int, Value], dict[int, Value]]]:
        """The vectors of each ``(u' est)(v' est)``."""
        return [pair for each in self.low_rank for pair in each.pairs()]

    @cached_property
    def diagonal_of_products(self) -> Array:
        """What the products add to the diagonal of A."""
        return sum(
            (each.u * each.v for each in self.low_rank), np.broadcast_to(self.diagonal[0] * 0, self.diagonal.shape)
        )

    def matrix(self) -> Array:
        """A, in full."""
        matrix = np.full((len(self.diagonal),) * 2, self.diagonal[0] * 0)
        np.fill_diagonal(matrix, self.diagonal)
        return sum((each.matrix() for each in self.low_rank), matrix)

    def times(self, values: Array) -> Array:
        """A x, for values with blocks along the first axis."""
        return sum((each.times(values) for each in self.low_rank), beside(self.diagonal, values) * values)

    def off_diagonal(self, noise: Array) -> Value:
        """The sum of ``A_kl^2 noise_k noise_l`` over k != l, for noise with blocks along the first axis."""
        if not self.low_rank:
            return 0
        own = beside(self.diagonal_of_products, noise) * noise
        return sum(one.trace_with(other, noise) for one, other in product(self.low_rank, repeat=2)) - inner(own, own)


def _inner_by(groups: Integers | None, one: Array, other: Array) -> Array:
    """The sum of a product within each group."""
    if groups is None:
        return np.array([inner(one, other)])
    return sums_at(one * other, groups, int(groups.max()) + 1)


def _crossed(one: Integers | None, other: Integers | None) -> Integers | None:
    """Groups of the blocks that are together in both."""
    if one is None or other is None or one is other:
        return other if one is None else one
    return distinct(one * (other.max() + 1) + other)[1]
