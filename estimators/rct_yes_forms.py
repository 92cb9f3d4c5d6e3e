"""The two RCT-YES estimators, from survey sampling, with block sizes as weights (Supplement A.3)."""

from .algebra.arithmetic import Value, total
from .base.conditions import require_two_blocks
from .base.freedom import between_blocks
from .base.summaries import BlockSummaries
from .registry import register


@register(df=between_blocks)
def rct_yes(blocks: BlockSummaries) -> Value:
    """The RCT-YES estimator, with the weights inside the square (Supplement A.3).

    >>> rct_yes(observed(([3], [1]), ([4], [1, 3])))
    Fraction(4, 25)
    """
    require_two_blocks(blocks.design)
    deviation = blocks.share * blocks.effect - blocks.overall_effect / blocks.count
    return total(deviation**2) * blocks.count / (blocks.count - 1)


@register(df=between_blocks)
def rct_yes_modified(blocks: BlockSummaries) -> Value:
    """The RCT-YES estimator, with the weights outside the square (Supplement A.3).

    >>> rct_yes_modified(observed(([3], [1]), ([4], [1, 3])))
    Fraction(0, 1)
    """
    require_two_blocks(blocks.design)
    deviation = blocks.effect - blocks.overall_effect
    return total(blocks.share**2 * deviation**2) * blocks.count / (blocks.count - 1)
