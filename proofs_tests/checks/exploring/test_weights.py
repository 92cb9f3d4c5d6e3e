"""``blockproof weights``, ``weights --solve`` and hybrid_general."""

import csv
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blockproof.checks import check, designs, observed_data, rationals, solve, weights
from blockproof.checks.exploring import solve as solving
from blockproof.checks.exploring import weight_decisions
from blockproof.enumeration import ScienceTable, expectation, variance
from blockproof.estimators import Design, blocked_estimate, hybrid_general, observed, summarise
from blockproof.estimators.algebra.arithmetic import total
from blockproof.estimators.algebra.definite import negative_direction

PAIRS_FORMULA = "1/(K*(K-1))"


def test_the_pairs_formula_is_refuted_in_general_and_proved_on_equal_blocks(run):
    general = run("weights", PAIRS_FORMULA, "--json")
    assert (general.status, general.json["bias_verdict"], general.json["conservative"]["verdict"]) == (
        1,
        "proved",
        "refuted",
    )
    table = ScienceTable.from_rows(
        (row["block"], row["treated"], Fraction(row["y0"]), Fraction(row["y1"]))
        for row in general.json["conservative"]["counterexample"]["table"]
    )
    mean = expectation(table, lambda b: total((b.effect - b.overall_effect) ** 2) / (b.count * (b.count - 1)))
    assert mean < variance(table, blocked_estimate)
    equal = run("weights", PAIRS_FORMULA, "--design", "3:1x4", "--json")
    assert (equal.status, equal.json["conservative"]["verdict"]) == (0, "proved")
    assert equal.json["unbiased_if_equal_effects"]["verdict"] == "proved"


@pytest.mark.parametrize(
    ("text", "options", "verdicts"),
    [
        ("small_p", {}, ["proved", "proved"]),
        ("small_p", {"estimand": "given"}, ["proved", "proved"]),
        ("w_k^2/(1-2*w_k)", {"assume": "n_k < n/2"}, ["proved", "refuted"]),
        (PAIRS_FORMULA, {"assume": "n_k == n/K"}, ["proved", "proved"]),
        (PAIRS_FORMULA, {"estimand": "sites"}, ["proved", "proved"]),
        (PAIRS_FORMULA, {"estimand": "treated", "design": "3:1,3:2"}, ["refuted", "refuted"]),
        (PAIRS_FORMULA, {"estimand": [2, 2], "design": "2:1,9:2"}, ["proved", "proved"]),
        ("1", {"design": "4:2"}, ["refuted", "refuted"]),
        ("small_p", {"design": "40:20x50,9:1x50"}, ["proved", "proved"]),
    ],
)
def test_verdicts(text, options, verdicts):
    found = weights(text, **options)
    assert [found.bias.verdict, *(each.verdict for each in found.decisions.values())] == ["proved", *verdicts]
    assert "<math" in found._repr_html_()


@given(designs(min_blocks=2), st.data())
def test_the_decision_on_a_design_is_that_of_its_matrix(design, data):
    a = np.array([data.draw(rationals() | st.integers(5, 40).map(Fraction)) for _ in range(design.blocks)])
    share = design.sizes * Fraction(1, design.units)
    centring = np.eye(design.blocks, dtype=int) - share
    matrix = centring.T @ np.diag(a) @ centring
    excess = matrix.diagonal() - share**2
    conservative, unbiased = weight_decisions.decide(
        design, weight_decisions.Profile((*a,), (*excess,), 0, 0, 0), "proved"
    )
    assert (conservative.verdict == "proved") == (min(excess) >= 0 and negative_direction(matrix) is None)
    assert (unbiased.verdict == "proved") == (not excess.any())


def test_weightings_side_by_side(run, tmp_path):
    plot = tmp_path / "weights.svg"
    result = run("weights", "small_p", PAIRS_FORMULA, "--design", "2:1x3,5:1", "--plot", plot, "--json")
    good, bad = result.json["weightings"]
    assert (result.status, good["bound"]) == (1, "5/6")
    assert bad["worst_case"] < 5 / 6 == pytest.approx(good["worst_case"])
    assert "(not conservative)" in plot.read_text()


@pytest.mark.parametrize(
    ("design", "within", "first_row", "unbiased"),
    [
        ("3:1,4:2,4:2", ["0", "5/44", "5/44"], ["9/121", "-9/242", "-9/242"], True),
        ("5:1,2:1,3:1", ["0", "0", "0"], ["1/4", "-1/10", "-3/20"], True),
        ("2:1,7:1", ["0", "0"], ["49/81", "-49/81"], False),
        ("4:2", ["1"], ["0"], True),
    ],
)
def test_solve(run, design, within, first_row, unbiased):
    found = run("weights", "--solve", "--design", design, "--json").json
    assert (found["verdict"], found["within"], found["matrix"][0]) == ("proved", within, first_row)
    assert found["unbiased_if_constant_effect"] is unbiased


def test_solve_on_the_lalonde_design(real_data):
    rows = list(csv.DictReader((real_data / "lalonde_cem.csv").read_text().splitlines()))
    sizes, treated = Counter(row["stratum"] for row in rows), Counter(r["stratum"] for r in rows if r["treated"] == "1")
    solution = solve(Design([*sizes.values()], [treated[stratum] for stratum in sizes]))
    assert (solution.verdict, solution.unbiased_if_constant_effect, len(solution.matrix)) == ("proved", True, 69)
    assert "first 12 of 69" in solution._repr_html_()


@given(designs(min_blocks=2, max_size=9), st.sampled_from(["units", "sites", "treated"]))
def test_every_design_is_solved(design, estimand):
    solution = solve(design, estimand=estimand)
    masses = solution.design.masses
    assert solution.verdict == "proved"
    assert negative_direction(np.array(solution.matrix)) is None
    assert solution.unbiased_if_constant_effect == (2 * max(masses * design.small) <= masses.sum())


@pytest.mark.parametrize("design", ["2:1x3,4:2", "3:1,4:2,4:2"])
def test_a_faulty_estimator_gets_no_certificate(monkeypatch, design):
    monkeypatch.setattr(solving, "hybrid_general", lambda blocks: hybrid_general(blocks) * 999 / 1000)
    assert solve(design).verdict == "undecided"


@given(observed_data(designs=designs(min_blocks=2), outcomes=rationals()))
def test_hybrid_general_ignores_the_order_of_blocks(data):
    y, z, block = [*map(Fraction, data[0])], *data[1:]
    assert hybrid_general(summarise(y, z, block)) == hybrid_general(summarise(y, z, -block))


def test_hybrid_general_answers_for_a_single_small_block():
    # The big block lends 1/3 and keeps 4/9 - 1/9: (2/3 - 4/3)^2 + 2/3.
    assert hybrid_general(observed(([5, 7], [1, 3]), ([3], [1]))) == Fraction(10, 9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], ["one weighting"]),
        (["--solve"], ["--design"]),
        (["--solve", "--design", "3:1"], ["Add a block"]),
        (["--solve", "--design", "2:1x1001"], ["at most 1,000"]),
        (["tau_k"], ["tau_k is unknown"]),
        (["n == 1"], ["no relation"]),
        (["1/(K-2)", "--design", "2:1x2"], ["divides by zero"]),
        (["small_p", "--design", "2:1,3:1"], ["2*w_k < 1"]),
        (["1", "--estimand", "1,2"], ["no design"]),
        (["1", "--estimand", "1,2,3", "--design", "2:1x2"], ["for each block"]),
        (["1", "--design", "2:1x2", "--plot", "figure.doc"], [".png"]),
    ],
)
def test_refusals(run, arguments, words):
    assert run("weights", *arguments).refused(*words)


@pytest.mark.parametrize(
    ("text", "design", "hypothesis"),
    [
        ("small_p", "2:1x3,3:1", "x_k >= 0"),
        ("1000*(n_k - 2) - 1", "2:1,3:1x3", "x_k != 0"),
        ("small_p", None, "w_k"),
    ],
)
def test_what_is_proved_of_a_weighting_has_a_certificate(text, design, hypothesis):
    found = weights(text, design=design)
    assert found.conservative.verdict == "proved"
    assert hypothesis in check(found.conservative.certificate).theorem.partition("Then")[0]
    assert check(found.bias.certificate)
    for decision in found.decisions.values():
        assert (decision.certificate is not None) == (decision.verdict == "proved")


def test_nothing_is_proved_on_a_design_without_the_kernel(monkeypatch):
    monkeypatch.setattr(weight_decisions, "certificate_of", lambda general: None)
    monkeypatch.setattr(solving, "proved", lambda prefix, design: prefix == "finite.hybrid_general.form")
    assert {each.verdict for each in weights("small_p", design="2:1x3").decisions.values()} == {"undecided"}
    assert solve("2:1x3").verdict == "undecided"


def test_a_conservative_estimator_that_is_not_the_formula_gets_no_certificate(monkeypatch):
    monkeypatch.setattr(solving, "hybrid_general", lambda blocks: hybrid_general(blocks) * 2)
    assert solve("4:2x2").verdict == "undecided"
