"""``weights --solve --covariate``."""

import json
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from blockproof import Design, LimitError, check, kernel, solve
from blockproof.checks.exploring import covariates
from blockproof.derivations.prover.semidefinite import never_negative
from blockproof.estimators.adjusting.regression import adjusted_squares
from blockproof.estimators.algebra.definite import negative_direction

SOLVE = ("weights", "--solve", "--design")
FAR = [1, 2, 3, 4, 5, 30]


def is_valid(solution):
    matrix, masses = np.array(solution.matrix), solution.design.masses.tolist()
    assert (matrix.diagonal() + solution.within).tolist() == [Fraction(mass, sum(masses)) ** 2 for mass in masses]
    assert not np.array(solution.within)[solution.design.small].any()
    assert (negative_direction(matrix), matrix.sum(axis=0).any()) == (None, False)
    return solution.verdict == "proved" and check(solution.proof).accepted


def test_the_adjusted_form_and_its_certificate(run, tmp_path):
    found = run(*SOLVE, "2:1x6", "--covariate", "1,2,3,4,5,6", "--certificate", tmp_path / "a.json", "--json").json
    assert (found["estimator"], found["verdict"], found["d"][0]) == ("small_p_adjusted", "proved", "16963/205416")
    [replay] = run("check", tmp_path / "a.json", "--json").json["certificates"]
    assert all(words in replay["theorem"] for words in ("form >= 0", "1/36*t_6^2 + 1/102708*products", "-4088*t_1*t_2"))
    assert Fraction(found["matrix"][0][1]) == Fraction(-4088, 2 * 102708)


def test_the_optimum_and_its_trade(run, tmp_path):
    done = run(*SOLVE, "2:1x6", "--covariate", "1,2,3,4,5,30", "--plot", tmp_path / "trade.svg")
    names = ("small_p_optimal", "small_p", "fogarty_s1", "pairs_of_pairs")
    assert (done.status, "not positive semidefinite" in done.out) == (0, True)
    assert all(name in done.out and name in (tmp_path / "trade.svg").read_text() for name in names)


def test_the_trade_has_the_moments_of_normal_outcomes():
    best, plain, _, paired = solve("2:1x6", covariate=[30, 2, 4, 1, 3, 5]).adjustment.trade
    spread = np.var(FAR)
    assert (best.bias, best.bias_if_constant, best.df) == pytest.approx((3 * (21 / 6) ** 2 / spread, 0, 1), abs=1e-5)
    # small_p is a chi-squared on 5 degrees of freedom, whose noncentrality is 3, over 5.
    assert (plain.bias, plain.worst_bias, plain.variance, plain.df) == pytest.approx((3 / 5, 3 / 5, 22 / 25, 5))
    assert (paired.bias, paired.variance_if_no_effect) == pytest.approx((3 * (1 + 1 + 625) / 36 / spread, 2 / 3))


@pytest.mark.parametrize(
    ("design", "covariate", "estimand", "name"),
    [
        ("2:1x5", [1, 2, 4, 8, 9], "units", "small_p_adjusted"),
        ("2:1x4", [1, 2, 3, 7], [1, 2, 2, 3], "small_p_optimal"),
        ("6:3,2:1x4,3:1x2", [0, 1, 2, 3, 4, 5, 6], "sites", "hybrid_adjusted"),
        ("2:1x3,4:2,3:2x3", [[1, 2, 3, 0, 4, 5, 30], [0.1, 0.5, 0, 0, 1, 0.2, 0]], "treated", "hybrid_optimal"),
    ],
)
def test_a_solution_is_exactly_valid(design, covariate, estimand, name):
    solution = solve(design, covariate=covariate, estimand=estimand)
    assert (solution.adjustment.estimator, is_valid(solution)) == (name, True)


def test_entries_too_long_for_the_kernel_are_rounded():
    design = Design.parse("2:1x30").with_covariates(*np.random.default_rng(0).normal(size=(3, 30)))
    solution, exact = solve(design), adjusted_squares(design).converted(float).matrix()
    assert ("rounded" in solution.adjustment.remarks[0], solution.verdict) == (True, "proved")
    assert np.array(solution.matrix, float) == pytest.approx(exact, abs=1e-9)


def test_where_covariates_can_do_nothing_it_says_so(run, tmp_path):
    files = "--certificate", tmp_path / "a.json", "--plot", tmp_path / "a.png"
    done = run(*SOLVE, "3:1,4:2,4:2", "--covariate", "1,2,3", *files, "--json")
    assert (done.json["estimator"], done.json["within"][1], done.status) == ("hybrid_general", "5/44", 0)
    assert ("no choice of matrix" in done.json["notes"][0], "a.png was not written" in done.err) == (True, True)
    assert check(tmp_path / "a.json").accepted


def test_the_kernel_refuses_what_is_false():
    failing = adjusted_squares(Design.parse("2:1x6").with_covariates(FAR))
    good, names = adjusted_squares(Design.parse("2:1x6")), [*"abcdef"]
    changed = good.matrix()
    changed[0, 0] -= fmpq(1, 10**20)
    for matrix, squares in ((failing.matrix(), failing), (changed, good)):
        with pytest.raises(kernel.Rejected, match="witness"):
            never_negative(names, [*matrix], squares.d, squares.fits, ())
    tampered = json.loads(solve("2:1x6", covariate=FAR).proof)
    next(term for term in tampered["theorem"]["terms"] if term[1] == "1/36")[1] = "1/37"
    assert not check(json.dumps(tampered))


def test_nothing_is_proved_without_the_kernel(monkeypatch):
    def exhausted(*_):
        raise kernel.Exhausted

    monkeypatch.setattr(covariates, "never_negative", exhausted)
    with pytest.raises(LimitError, match="too long for the kernel"):
        solve("2:1x6", covariate=range(6))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--solve --design 2:1x6 --covariate 1,2,3", "each of the 6 blocks"),
        ("--solve --design 2:1x3 --covariate 1,two,3", "'two'"),
        ("--solve --design 2:1x3 --covariate 1,,3", "a number for each block"),
        ("--solve --design 2:1x3 --covariate 1,2,1e999", "rescale"),
        (f"--solve --design 2:1x61 --covariate {','.join(map(str, range(61)))}", "at most 60"),
        ("small_p --design 2:1x3 --covariate 1,2,3", "--solve"),
        ("small_p --certificate a.json", "--solve"),
        ("--solve --design 2:1x3 --plot a.png", "--covariate"),
        ("--solve --design 2:1x3 --covariate 1,2,3 --plot a.png --certificate a.png", "one file"),
    ],
    ids=range(9),
)
def test_bad_input(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert run("weights", *arguments.split()).refused(words)
