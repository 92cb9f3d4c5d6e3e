"""Where units or strata are drawn, a guarantee says what it takes for granted of the blocks."""

from fractions import Fraction
from math import comb

import pytest

from blockproof import analyse

PAIR = [k // 2 for k in range(12)]
EXTRAS = {"group": [k // 3 for k in PAIR], "block_covariate": PAIR}


def of_pairs(effects, **options):
    return analyse([y for effect in effects for y in (effect, 0)], [1, 0] * 6, PAIR, **options).estimators


@pytest.mark.parametrize(
    ("framework", "name", "given"),
    [
        *(("finite", name, None) for name in ("small_p_grouped", "srs_general", "pairs_of_pairs", "small_p_adjusted")),
        ("stratified", "hybrid_general", None),
        ("stratified", "small_p_adjusted", "that the blocks' covariates cannot depend on the units drawn"),
        ("stratified", "small_p_grouped", "that the blocks' groups cannot depend on the units drawn"),
        ("srs", "srs_general", "that no draw leaves a small block alone in its group"),
        ("post_stratified", "srs_general", "that no draw leaves a small block alone in its group"),
        ("two_stage", "small_m", "the sizes"),
        ("two_stage", "pairs_of_pairs", "the sizes, and that the blocks' order cannot depend on the strata drawn"),
    ],
)
def test_the_condition_is_named(framework, name, given):
    found = of_pairs([1, 3, 2, 7, 5, 9], framework=framework, **EXTRAS)[name]
    assert (found.guarantee != "none", found.given) == (True, given)


def test_with_no_groups_there_is_none_on_them():
    assert of_pairs([1, 3, 2, 7, 5, 9], framework="srs")["srs_general"].given is None


@pytest.mark.parametrize(("name", "mean"), [("small_p_grouped", Fraction(7, 384)), ("pairs_of_pairs", Fraction(1, 72))])
def test_the_condition_is_needed(name, mean):
    """Six effects are 0 or 1 with equal chance, so the variance is 1/24. The pairs are then sorted by effect."""
    answers = [
        of_pairs([0] * (6 - ones) + [1] * ones, framework="random_strata", group=EXTRAS["group"]) for ones in range(7)
    ]
    assert sum(comb(6, ones) / 64 * each[name].se ** 2 for ones, each in enumerate(answers)) == pytest.approx(mean)
    assert all("cannot depend on the strata drawn" in each[name].given for each in answers)
