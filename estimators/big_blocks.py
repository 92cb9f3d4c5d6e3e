"""Estimators that need two units in each arm of every block."""

from .algebra.arithmetic import Array, Value, total
from .base.conditions import require_big_blocks
from .base.freedom import within_blocks
from .base.summaries import BlockSummaries, shared
from .registry import register


@shared
def neyman(blocks: BlockSummaries) -> Array:
    """Neyman's estimate of the variance of each block's effect: s2_tk/n_tk + s2_ck/n_ck (Eq. 3)."""
    require_big_blocks(blocks.design)
    treated = blocks.treated_squares / (blocks.treated * (blocks.treated - 1))
    control = blocks.control_squares / (blocks.controls * (blocks.controls - 1))
    return treated + control


@register(df=within_blocks, any_estimand=True)
def big_block(blocks: BlockSummaries) -> Value:
    """Neyman's estimator in each block, weighted by size (Pashley and Miratrix, Eq. 4).

    >>> big_block(observed(([5, 7], [1, 3])))
    Fraction(2, 1)
    """
    return total(blocks.share**2 * neyman(blocks))


@register(df=within_blocks)
def srs(blocks: BlockSummaries) -> Value:
    """The estimator for a simple random sample with flexible blocks (Pashley and Miratrix, Eq. 9).

    >>> srs(observed(([5, 7], [1, 3]), ([2, 2], [0, 0])))
    Fraction(4, 7)
    """
    within = (blocks.size - 1) * neyman(blocks)
    between = (blocks.effect - blocks.overall_effect) ** 2
    return total(blocks.share * (within + between)) / (blocks.units - 1)
