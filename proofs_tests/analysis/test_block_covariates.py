"""``estimate --block-covariate``."""

import numpy as np
import pytest

from blockproof import InputError, LimitError, analyse, solve
from blockproof.derivations import CATALOGUE

EFFECTS, EVEN, FAR = [2, 4, 6, 1, 9, 5], [1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 30]
COLUMNS = ("--outcome", "y", "--treatment", "z", "--block", "b")
BIG = ["5,1,big,0\n", "7,1,big,0\n", "1,0,big,0\n", "3,0,big,0\n"]


@pytest.fixture
def estimate(run, write):
    def estimate(x, *flags, more=()):
        lines = [f"{z * y},{z},{k},{at}\n" for k, (y, at) in enumerate(zip(EFFECTS, x, strict=True)) for z in (1, 0)]
        file = write("".join(["y,z,b,x\n", *lines, *more]))
        return run("estimate", file, *COLUMNS, "--block-covariate", "x", *flags)

    return estimate


def of_pairs(covariate, effects=EFFECTS, **options):
    y, count = np.ravel([[effect, 0] for effect in effects]), len(effects)
    return analyse(y, [1, 0] * count, np.repeat(range(count), 2), block_covariate=covariate, **options)


def test_it_is_the_weighted_squares_of_the_residuals(estimate):
    found = estimate(EVEN, "--json").json
    best, residuals = (
        found["estimators"][found["recommended"]],
        EFFECTS - np.polyval(np.polyfit(EVEN, EFFECTS, 1), EVEN),
    )
    assert (found["recommended"], found["columns"]["block_covariate"]) == ("small_p_adjusted", ["x"])
    assert best["se"] ** 2 == pytest.approx(residuals**2 @ [16963, 5707, 6127, 6127, 5707, 16963] / 205416)
    assert (best["guarantee"], best["claim"], best["certified"]) == ("conservative", "finite.contrasts.bias", True)
    assert "certified conservative for this design (finite.contrasts.bias)" in estimate(EVEN).out
    assert estimate(EVEN, "--interval", "conventional", "--json").json["estimators"]["small_p_adjusted"]["df"] == 4


def test_a_form_that_fails_has_no_guarantee_and_the_optimum_takes_its_place(estimate):
    found = estimate(FAR, "--json").json
    assert (found["recommended"], "negative" in found["estimators"]["small_p_adjusted"]["undefined"]) == (
        "small_p_optimal",
        True,
    )
    failed = of_pairs(np.repeat(FAR, 2), [1, 0, 0, 0, 0, 0]).estimators["small_p_adjusted"]
    assert (failed.guarantee, failed.claim, failed.certified) == ("none", None, False)
    assert "not positive semidefinite" in found["notes"][0]
    assert "it has 1.0, and hybrid_general has 5.0" in found["notes"][1]


@pytest.mark.parametrize(("x", "name"), [(EVEN, "hybrid_adjusted"), (FAR, "hybrid_optimal")])
@pytest.mark.parametrize("estimand", ["units", "sites"])
def test_a_hybrid_uses_the_matrix_that_solve_finds(estimate, x, name, estimand):
    found = estimate(x, "--json", "--estimand", estimand, more=BIG).json
    solution = solve("2:1x6,4:2", covariate=[*x, 0], estimand=estimand)
    matrix, within = np.array(solution.matrix, float)[:6, :6], float(solution.within[-1])
    best, mean, of_square = (
        found["estimators"][name],
        2 * matrix.trace() + within,
        4 * (matrix**2).sum() + within**2 / 2,
    )
    assert (found["recommended"], best["certified"], best["interval"]) == (name, True, "bell_mccaffrey")
    assert (best["se"] ** 2, best["df"]) == pytest.approx(
        (EFFECTS @ matrix @ EFFECTS + 2 * within, mean**2 / of_square)
    )


@pytest.mark.parametrize("framework", ["finite", "stratified", "srs", "random_strata", "two_stage", "post_stratified"])
def test_there_is_a_guarantee_just_where_the_blocks_are_fixed(framework):
    found, plain = of_pairs(np.repeat(EVEN, 2), framework=framework), of_pairs(None, framework=framework)
    adjusted = found.estimators["small_p_adjusted"]
    if framework in ("finite", "stratified"):
        claim = CATALOGUE[adjusted.claim]
        assert (adjusted.certified, claim.statement.framework, claim.expected) == (True, framework, "proved")
    else:
        assert (adjusted.guarantee, adjusted.claim, found.recommended) == ("none", None, plain.recommended)
        assert "does not use them" in found.notes[0]
    same = plain.estimators["small_p_adjusted"]
    assert (same.se, same.certified, same.guarantee != "none") == (
        plain.estimators["small_p"].se,
        False,
        framework != "srs",
    )


def test_a_theory_that_names_it_gets_no_covariates(write):
    text = 'format = 1\n[estimator.mine]\nformula = "small_p_adjusted"\n[claim.c]\nstates = "bias(mine) >= 0"\n'
    found = of_pairs(np.repeat(FAR, 2), theory=write(text, "mine.toml")).estimators
    assert found["mine"].se == pytest.approx(found["small_p"].se)


@pytest.mark.parametrize(
    ("effects", "x", "words"),
    [
        (EFFECTS, [3] * 6, "no covariate differs"),
        (EFFECTS[:3], EVEN[:3], "three small blocks"),
        (EFFECTS[:2], EVEN[:2], "no choice of matrix"),
        (range(61), [0] * 60 + [1], "at most 60 small blocks"),
        (range(1001), range(1001), "at most 1,000 blocks"),
    ],
)
def test_where_covariates_are_not_used_a_note_says_why(effects, x, words):
    found = of_pairs(np.repeat(x, 2), effects)
    assert (found.recommended, any(words in note for note in found.notes)) == ("hybrid_general", True)


def test_a_slow_search_is_refused_and_never_changes_the_recommendation():
    with pytest.raises(LimitError, match="time limit"):
        of_pairs(np.repeat(FAR, 2), seconds=1e-9)


def test_several_covariates_as_names_or_vectors():
    x, square = np.repeat(EVEN, 2), np.repeat(EVEN, 2) ** 2 / 10
    linear = [3 * each - each**2 for each in EVEN]
    for given in ([x, square], ["x", "square"], ("x", square.tolist())):
        found = of_pairs(given, linear, data={"x": x, "square": square})
        assert found.design.covariates.shape == (6, 2)
        assert found.estimators[found.recommended].se < found.estimators["small_p"].se
    with pytest.raises(InputError, match="block covariate 2 is missing or varies"):
        of_pairs([x, range(12)])


def test_it_is_read_as_other_numbers_are(estimate):
    expected = estimate(EVEN, "--json").json["estimators"]["small_p_adjusted"]
    for x in ([f"${each}.50" for each in EVEN], [f"{each}/3" for each in EVEN]):
        assert estimate(x, "--json").json["estimators"]["small_p_adjusted"] == expected
    more = ["1,1,gone,-99\n", "2,0,gone,-99\n"]
    dropped = estimate(EVEN, "--missing", "-99", "--drop-incomplete", "--json", more=more).json
    assert (dropped["estimators"]["small_p_adjusted"], dropped["dropped"]["rows"]) == (expected, 2)


def test_a_bad_covariate_is_refused(estimate, run, write):
    assert estimate([*EVEN[:5], "NA"]).refused("covariate 'x' is missing in rows 12 and 13", "--drop-incomplete")
    assert estimate([*"abcdef"]).refused("Cannot read a number", "x is 'a'")
    assert estimate(EVEN, more=["1,0,5,7\n"]).refused("covariate 'x'", "varies inside block 5")
    assert estimate(EVEN, "--block-covariate", "xx").refused("Did you mean 'x'")
    wide = write("t,c\n3,1\n8,4\n9,3\n7,7\n")
    assert run("estimate", wide, "--wide", "t", "c", "--block-covariate", "c").refused("'c' is an outcome")
