"""The conventional degrees of freedom, which count what a balanced design would give. Here n is the two arms' units."""

from collections.abc import Sequence

from ..algebra.arithmetic import Value
from .summaries import BlockSummaries


def within_blocks(blocks: BlockSummaries) -> int:
    """n - 2K: one is spent on the mean of each arm."""
    return blocks.design.two_arms.units - 2 * blocks.count


def within_big_blocks(blocks: BlockSummaries) -> int:
    """n - 2K over the big blocks alone."""
    return int((blocks.design.two_arms.sizes[~blocks.design.small] - 2).sum())


def between_blocks(blocks: BlockSummaries) -> int:
    """K - 1."""
    return blocks.count - 1


def after_fixed_effects(blocks: BlockSummaries) -> int:
    """n - K - 1: one is spent on each block, and one on the treatment."""
    return blocks.design.two_arms.units - blocks.count - 1


def welch_satterthwaite(parts: Sequence[tuple[Value, int]]) -> Value:
    """The degrees of freedom of a sum of (variance, degrees of freedom) parts; the fewest, if the sum is 0.

    >>> from fractions import Fraction
    >>> welch_satterthwaite([(Fraction(1, 2), 2), (Fraction(1, 4), 1)])
    Fraction(3, 1)
    """
    whole = sum(variance for variance, _ in parts)
    fewest, none = min(df for _, df in parts), whole == 0
    if len(parts) == 1:
        return fewest
    whole = whole + none  # 1 in place of 0, in any member of a batch
    return 1 / (sum((variance / whole) ** 2 / df for variance, df in parts) + none * whole / fewest)
