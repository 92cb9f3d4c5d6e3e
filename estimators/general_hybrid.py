"""A conservative estimator for every design and every estimand. It is not in the paper.

It is ``est' A est + sum(c_k Neyman_k)``, with A and c_k from ``base.lending``. The small blocks are the lone ones.
"""

from .algebra.arithmetic import Value, total
from .base.freedom import welch_satterthwaite, within_blocks
from .base.lending import lending
from .base.summaries import BlockSummaries
from .big_blocks import neyman
from .registry import register


def _parts(blocks: BlockSummaries) -> list[tuple[Value, int]]:
    """What is found between the blocks and within the big ones, each with its conventional degrees of freedom."""
    small = blocks.design.small
    lent, parts = lending(blocks, small), []
    if small.any():
        parts.append((lent.spread(blocks.effect), lent.freedom))
    if (lent.kept != 0).any():
        parts.append((total(lent.kept[~small] * neyman(blocks.big_part)), within_blocks(blocks.big_part)))
    return parts


@register(df=lambda blocks: welch_satterthwaite(_parts(blocks)), any_estimand=True)
def hybrid_general(blocks: BlockSummaries) -> Value:
    """hybrid_p, extended to a small block that the other small blocks cannot balance (not in the paper).

    >>> hybrid_general(observed(([5, 7], [1, 3]), ([3], [1])))
    Fraction(10, 9)
    """
    return sum(variance for variance, _ in _parts(blocks))
