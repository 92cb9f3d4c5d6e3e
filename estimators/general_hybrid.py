"""A conservative estimator for every design and every estimand. It is not in the paper.

It is ``est' A est + sum(c_k Neyman_k)`` with A positive semidefinite, ``A 1 = 0`` and ``A_kk = d_k^2``. Such an A
exists when no d_k exceeds the sum of the others. Small blocks need ``d_k = w_k``. If one of them is too large for
that, the big blocks each lend the same part of their weight, and keep ``c_k = w_k^2 - d_k^2``.
"""

import numpy as np

from .algebra.arithmetic import Value, total
from .base.errors import UndefinedError
from .base.freedom import welch_satterthwaite, within_big_blocks
from .base.summaries import BlockSummaries
from .big_blocks import neyman
from .registry import register


def _parts(blocks: BlockSummaries) -> list[tuple[Value, int]]:
    """The terms within and between blocks, with their degrees of freedom."""
    design, share, small = blocks.design, blocks.share, blocks.design.small
    lead = int(np.argmax(design.masses * small))
    lead_mass, small_mass, mass = (
        int(m) for m in (design.masses[lead], design.masses[small].sum(), design.masses.sum())
    )
    lent, parts = share * 0, []
    if small.any() and 2 * lead_mass < small_mass:
        parts.append((_spread(blocks.where(small)) * total(share[small]) ** 2, int(small.sum()) - 1))
    elif small.any():
        if design.blocks == 1:
            raise UndefinedError(f"nothing can be compared with {design.name(small)}")
        if 2 * lead_mass > mass:  # not even all that they have is enough
            lent = share * lead_mass / (mass - lead_mass)
        else:
            lent = share.copy()
            lent[~small] = share[~small] * (2 * lead_mass - small_mass) / (mass - small_mass or 1)
        contrast = -lent
        contrast[lead] = share[lead]
        parts.append((total(contrast * blocks.effect) ** 2, 1))
    if not small.all() and not (small.any() and 2 * lead_mass >= mass):
        kept = (share**2 - lent**2)[~small]
        parts.append((total(kept * neyman(blocks.where(~small))), within_big_blocks(blocks)))
    return parts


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
