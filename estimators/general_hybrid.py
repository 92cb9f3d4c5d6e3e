"""A conservative estimator for every design and every estimand. It is not in the paper.

It is ``est' A est + sum(c_k Neyman_k)`` with A positive semidefinite, ``A 1 = 0`` and ``A_kk = d_k^2``. Such an A
exists when no d_k exceeds the sum of the others. Small blocks need ``d_k = w_k``. If one of them is too large for
that, the big blocks each lend the same part of their weight, and keep ``c_k = w_k^2 - d_k^2``.
"""

from typing import TypeAlias

import numpy as np

from .algebra.arithmetic import Array, Value, total
from .base.design import Design
from .base.errors import UndefinedError
from .base.freedom import between_blocks, welch_satterthwaite, within_blocks
from .base.summaries import BlockSummaries
from .big_blocks import neyman
from .registry import register

#: A term of the variance, and its conventional degrees of freedom.
_Part: TypeAlias = tuple[Value, int]


def _parts(blocks: BlockSummaries) -> list[_Part]:
    lead = _lead(blocks.design)
    return _balanced(blocks) if lead is None else _against_the_rest(blocks, lead)


def _lead(design: Design) -> int | None:
    """The small block that weighs as much as the other small blocks together, if there is one."""
    small = np.flatnonzero(design.small)
    masses = design.masses[small]
    return int(small[np.argmax(masses)]) if small.size and 2 * masses.max() >= masses.sum() else None


def _balanced(blocks: BlockSummaries) -> list[_Part]:
    """The small blocks are compared with each other, and the big blocks keep their weight."""
    small, parts = blocks.design.small, []
    if small.any():
        parts.append((_spread(blocks.small_part) * total(blocks.share[small]) ** 2, between_blocks(blocks.small_part)))
    return parts if small.all() else [*parts, _within(blocks, blocks.share**2)]


def _against_the_rest(blocks: BlockSummaries, lead: int) -> list[_Part]:
    """One contrast of the lead with all that is lent. If it holds half of the weight, the big blocks keep none."""
    design = blocks.design
    if design.blocks == 1:
        raise UndefinedError(f"nothing can be compared with {design.name(design.small)}")
    lent = _lent(blocks, lead)
    contrast = -lent
    contrast[lead] = blocks.share[lead]
    between = total(contrast * blocks.effect) ** 2, 1
    if 2 * design.masses[lead] >= design.masses.sum():
        return [between]
    return [between, _within(blocks, blocks.share**2 - lent**2)]


def _lent(blocks: BlockSummaries, lead: int) -> Array:
    """d_k, for the blocks other than the lead. Together they equal its share."""
    masses, small = blocks.design.masses, blocks.design.small
    lead_mass, small_mass, mass = (int(each) for each in (masses[lead], masses[small].sum(), masses.sum()))
    if 2 * lead_mass > mass:  # not even all that they have is enough
        return blocks.share * lead_mass / (mass - lead_mass)
    lent = blocks.share.copy()
    lent[~small] = lent[~small] * (2 * lead_mass - small_mass) / (mass - small_mass or 1)
    return lent


def _within(blocks: BlockSummaries, kept: Array) -> _Part:
    """The sum of c_k Neyman_k over the big blocks."""
    return total(kept[~blocks.design.small] * neyman(blocks.big_part)), within_blocks(blocks.big_part)


def _spread(blocks: BlockSummaries) -> Value:
    """Eq. 8 for any estimand."""
    ratio = blocks.share**2 / (1 - 2 * blocks.share)
    return total(ratio / (1 + total(ratio)) * (blocks.effect - blocks.overall_effect) ** 2)


@register(df=lambda blocks: welch_satterthwaite(_parts(blocks)), any_estimand=True)
def hybrid_general(blocks: BlockSummaries) -> Value:
    """hybrid_p, extended to a small block that the other small blocks cannot balance (not in the paper).

    >>> hybrid_general(observed(([5, 7], [1, 3]), ([3], [1])))
    Fraction(10, 9)
    """
    return sum(variance for variance, _ in _parts(blocks))
