"""Regression estimators, from block summaries alone.

With a dummy for each block, the coefficient of treatment is that of the regression on the treatment's
deviation from its block mean (Frisch, Waugh and Lovell). That deviation takes one value in each arm, so
every sum over units folds into the arm's sum of squares and the block's effect. A unit in another arm has no row.
"""

from .algebra.arithmetic import Array, Value, total
from .base.conditions import require_residual_freedom
from .base.freedom import after_fixed_effects
from .base.summaries import BlockSummaries
from .registry import register


def _precision(blocks: BlockSummaries) -> Array:
    return blocks.treated * blocks.controls / (blocks.treated + blocks.controls)


def fixed_effects_estimate(blocks: BlockSummaries) -> Value:
    """The coefficient of treatment beside block dummies: the block effects, weighted by precision."""
    precision = _precision(blocks)
    return total(precision * blocks.effect) / total(precision)


@register(df=after_fixed_effects, estimate=fixed_effects_estimate)
def fixed_effects_hc1(blocks: BlockSummaries) -> Value:
    """The HC1 sandwich for treatment beside block dummies (Pashley and Miratrix, Section 5).

    >>> fixed_effects_hc1(observed(([3], [1]), ([8], [4]), ([9], [3])))
    Fraction(4, 3)
    """
    require_residual_freedom(blocks.design, blocks.count + 1)
    rows = blocks.treated + blocks.controls
    p, q = blocks.treated / rows, blocks.controls / rows
    misfit = (blocks.effect - fixed_effects_estimate(blocks)) ** 2
    treated_residuals = blocks.treated_squares + blocks.treated * q**2 * misfit
    control_residuals = blocks.control_squares + blocks.controls * p**2 * misfit
    hc0 = total(q**2 * treated_residuals + p**2 * control_residuals) / total(_precision(blocks)) ** 2
    return hc0 * blocks.design.two_arms.units / after_fixed_effects(blocks)


@register(df=after_fixed_effects)
def weighted_regression(blocks: BlockSummaries) -> Value:
    """The classical variance from inverse-probability weights and block dummies (Section 5).

    A unit's weight is its arm's share of all units over its arm's share of its block.

    >>> weighted_regression(observed(([3], [1]), ([8], [4]), ([9], [3])))
    Fraction(4, 3)
    """
    require_residual_freedom(blocks.design, blocks.count + 1)
    rows = blocks.design.two_arms.units
    p, q = total(blocks.treated) / rows, total(blocks.controls) / rows
    within = p * blocks.treated_squares / blocks.treated + q * blocks.control_squares / blocks.controls
    between = p * q * (blocks.effect - blocks.overall_effect) ** 2
    residual_variance = total(blocks.size * (within + between)) / after_fixed_effects(blocks)
    return residual_variance / (blocks.units * p * q)
