"""An estimator's coefficients, read by running its own code on placeholders.

A quadratic estimator is ``sum(b_k ss_tk + c_k ss_ck) + est' A est``, and may have a term like the last for each arm's
levels. The placeholders record how they are combined. A sum over blocks stays one term of what it enters, so A comes
out as a diagonal plus a low rank, in linear time.
"""

from collections.abc import Callable
from functools import partial

from ..base.design import Design
from ..base.errors import BlockproofError
from ..base.summaries import BlockSummaries
from ..registry import Statistic
from .arithmetic import Value, number_type
from .forms import NotQuadraticError, QuadraticForm
from .single_blocks import block_by_block
from .whole_arrays import as_whole_arrays, placeholders


def quadratic_form(statistic: Statistic, design: Design, number_type: Callable[[int], Value]) -> QuadraticForm:
    """The coefficients of a statistic on a design, in the given type of number.

    >>> quadratic_form(small_s, Design.parse("2:1x2"), Fraction).matrix().tolist()
    [[Fraction(1, 4), Fraction(-1, 4)], [Fraction(-1, 4), Fraction(1, 4)]]
    """
    return form_on(placeholders(design, number_type), statistic)


def form_on(blocks: BlockSummaries, statistic: Statistic) -> QuadraticForm:
    """The same from a design's placeholders, on which many statistics can share their work."""
    for read in (
        partial(as_whole_arrays, statistic, blocks),
        partial(block_by_block, statistic, blocks.design, number_type(blocks.effect)),
    ):
        try:
            return read()
        except BlockproofError:
            raise
        except Exception:  # the code does something that these placeholders do not
            continue
    raise NotQuadraticError
