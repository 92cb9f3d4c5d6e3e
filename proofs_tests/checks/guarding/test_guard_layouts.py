"""The guard on trials with clusters or further arms."""

import sys
from fractions import Fraction
from functools import partial
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
import trials
from trials import bare, by_ratio, on_means, on_totals, whole

from blockproof.checks import assert_conservative, assert_matches, guard
from blockproof.checks.guarding.runner import Plan
from blockproof.checks.guarding.saved import as_saved
from blockproof.checks.verifying.routes import THOROUGH
from blockproof.estimators import ESTIMATORS, InputError, UndefinedError, blocked_estimate, cluster_trial, summarise

TRIALS = Path(trials.__file__)
SMALL = {"designs": "big", "max_units": 40}
UNEQUAL, EQUAL, ARMS = {"clusters": True}, {"clusters": "equal"}, {"arms": "several"}
MEANS = UNEQUAL | {"estimand": "clusters"}


def result(function, name, **options):
    return Plan(function, **{"is_": "conservative", **SMALL, **options}).report([name])


def ours(name, estimand="units"):
    def analysis(y, z, block, *cluster):
        if cluster:
            trial = cluster_trial(y, z, block, *cluster, other=z > 1)
            blocks = trial.on_totals() if estimand == "units" else trial.on_means()
        else:
            blocks = summarise(y, z, block, other=z > 1)
        try:
            return {"estimate": blocked_estimate(blocks), "variance": ESTIMATORS[name].variance(blocks)}
        except UndefinedError:
            return None

    return analysis


def over_assignments(rows, function):
    """The function's results on every assignment of a counterexample's table, by brute force."""
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    y0, y1 = (np.array([float(Fraction(y)) for y in column[name]]) for name in ("y0", "y1"))
    _, first, unit = np.unique(column.get("cluster", np.arange(len(rows))), return_index=True, return_inverse=True)
    block, arm = column["block"][first], column["treated"][first]
    labels = [column[name] for name in ("block", "cluster") if name in column]
    for arms in product(*({*permutations(arm[block == k])} for k in np.unique(block))):
        z = np.concatenate(arms)[unit]
        yield function(np.choose(z, [y0, y1, 0]), z, *labels)


RIGHT = {
    "totals": (on_totals, "big_block", UNEQUAL | {"designs": "big"}),
    "bare totals": (bare(ours("hybrid_p")), "hybrid_p", UNEQUAL),
    "bare means, several arms": (bare(on_means), "big_block", MEANS | ARMS | {"designs": "big"}),
    "means of small blocks": (ours("small_p", "clusters"), "small_p", MEANS | {"designs": "small"}),
    "weighted means": (bare(trials.on_weighted_means), "big_block", EQUAL | {"designs": "big"}),
    "ratio on equal sizes": (by_ratio, "cluster_ratio", EQUAL | {"designs": "big"}),
    "several arms": (ours("hybrid_p"), "hybrid_p", ARMS),
    "matched sets": (bare(ours("small_s")), "small_s", ARMS | {"designs": "pairs"}),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_code_raises_no_alarm(name, depth):
    function, reference, options = RIGHT[name]
    seeds, most = (range(5), None) if depth is THOROUGH else ([len(name)], 24)
    for seed in seeds:
        report = guard(function, matches=reference, is_="conservative", seed=seed, max_units=most, **options)
        assert report.passed, report


def test_a_pass_on_clusters_covers_the_ladder_and_names_its_estimate():
    [found] = result(bare(on_totals), "conservative", **UNEQUAL, max_units=None).checks
    words = "by its quadratic form", "1,000 blocks", "equal or unequal", "cluster totals (baseline 0)"
    assert (found.status, "by search" in found.detail) == ("passed", False)
    assert all(each in found.detail for each in words)


#: Each faulty function, the one whose estimate it is judged for, its options, and what the report must say.
TOO_SMALL = {
    "ratio": (by_ratio, by_ratio, UNEQUAL, "its own estimate"),
    "bare ratio": (bare(by_ratio), by_ratio, UNEQUAL, "that of the ratio estimate"),
    "ignores clusters": (bare(trials.ignores_clusters), on_totals, EQUAL, "ignores the clusters"),
    "totals": (bare(on_totals, 0.999), on_totals, UNEQUAL, "0.999 times big_block on cluster totals"),
    "inside clusters": (trials.corrected_for_noise, on_means, MEANS, "by search"),
    "arms": (bare(whole, 0.999), whole, ARMS, "by its quadratic form"),
    "arms dropped": (bare(trials.drops_other_arms), whole, ARMS, "drops the other arms first"),
    "both": (bare(on_means, 0.999), on_means, MEANS | ARMS, "cluster means"),
}


@pytest.mark.parametrize("name", TOO_SMALL)
def test_a_counterexample_is_small_true_and_replays(name, tmp_path):
    function, estimator, options, words = TOO_SMALL[name]
    report = result(function, "conservative", **options)
    [found] = report.checks
    case = found.counterexample
    assert (found.status, words in str(report), len(case["table"]) <= 12) == ("failed", True, True), report
    truth = np.var([each["estimate"] for each in over_assignments(case["table"], estimator)])
    mean = np.mean([*over_assignments(case["table"], bare(function) if function is by_ratio else function)])
    assert (float(Fraction(case["expected"])), float(case["actual"])) == pytest.approx((truth, mean))
    assert mean < truth

    (saved := tmp_path / "saved.json").write_text(as_saved([found]))
    right = on_totals if estimator is by_ratio else estimator
    replayed = [result(each, "pinned", **options, pinned=saved).checks[0].status for each in (function, right)]
    assert replayed == ["failed", "passed"]
    if "clusters" in options:
        [skipped] = result(whole, "pinned", pinned=saved).checks
        assert (skipped.status, "--clusters" in skipped.detail) == ("skipped", True)


def first_member(y, z, block, cluster):
    first = np.unique(cluster, return_index=True)[1]
    return whole(y[first], z[first], block[first])


FAULTS = {
    "ratio": (by_ratio, "estimate", UNEQUAL, "it is the ratio estimate"),
    "means for units": (on_means, "estimate", UNEQUAL, "--estimand clusters"),
    "bare means for units": (bare(on_means), "matches", UNEQUAL | {"matches": "big_block"}, "use --estimand clusters"),
    "weighted means": (trials.on_weighted_means, "estimate", UNEQUAL, "biased for the average effect over units"),
    "Neyman's is not unbiased": (on_means, "unbiased", MEANS | {"is_": "unbiased"}, "not the true variance"),
    "first member": (first_member, "row_order", MEANS, "order of the rows"),
    "32-bit labels": (
        lambda y, z, block, cluster: on_means(y, z, block, cluster.astype(np.float32)),
        "cluster_labels",
        MEANS,
        "how the clusters are labelled",
    ),
    "dropped": (trials.drops_other_arms, "estimate", ARMS, "weighs blocks by the two arms alone"),
    "z != 1": (lambda y, z, block: whole(y, z == 1, block), "other_arms", ARMS, "for controls"),
    "z > 0": (lambda y, z, block: whole(y, z > 0, block), "other_arms", ARMS, "for treated"),
    "z != 2": (lambda y, z, block: whole(y, np.where(z == 2, 2, z == 1), block), "other_arms", ARMS, "numbered"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_caught_named_and_replays(name, tmp_path):
    function, check, options, words = FAULTS[name]
    report = result(function, check, **options)
    assert (report.failed, words in str(report)) == (True, True), report
    (saved := tmp_path / "saved.json").write_text(as_saved(report.checks))
    assert result(function, "pinned", **options, pinned=saved).failed


def test_a_constant_effect_is_one_for_all_members():
    name = "unbiased_if_constant_effect"
    assert all(result(f, name, is_=name, **o).passed for f, o in ((on_totals, EQUAL), (on_means, MEANS), (whole, ARMS)))
    rows = result(on_totals, name, is_=name, **UNEQUAL).checks[0].counterexample["table"]
    [effect] = {Fraction(row["y1"]) - Fraction(row["y0"]) for row in rows}
    assert effect


def test_totals_less_a_baseline_pass_with_their_estimate_and_are_undecided_without():
    function = partial(on_totals, baseline=50.3)
    assert_conservative(function, **UNEQUAL, designs="big", max_units=10)
    [found] = result(bare(function), "conservative", **UNEQUAL).checks
    assert (found.status, "baseline" in found.detail) == ("undecided", True)


def test_the_assertions_take_the_options():
    with pytest.raises(AssertionError, match="block,cluster,treated,y"):
        assert_matches(by_ratio, "big_block", **UNEQUAL, designs="big", max_units=10)


def test_counts_that_overflow_are_caught_with_clusters_and_other_arms():
    def narrow(*data):
        size = np.int32(len(np.unique(data[3])))
        return (found := bare(on_means)(*data)) and found * (size * size) / int(size) ** 2

    assert result(narrow, "large_blocks", **MEANS | ARMS, matches="big_block", max_units=200_000).failed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (UNEQUAL | {"framework": "stratified"}, "finite framework alone"),
        (ARMS | {"framework": "srs"}, "finite framework alone"),
        ({"estimand": "clusters"}, "Add --clusters"),
        ({"matches": "cluster_ratio"}, "Add --clusters"),
        (UNEQUAL | {"estimand": "sites"}, "units or clusters"),
        (MEANS | {"matches": "cluster_ratio"}, "over units"),
        ({"clusters": "equl"}, "equal"),
        ({"arms": "3"}, "several"),
    ],
)
def test_what_cannot_be_guarded_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        guard(whole, is_="conservative", **options)


def test_a_missing_flag_is_named():
    assert "with --clusters as" in str(result(first_member, "errors"))


def test_a_bare_flag_may_stand_anywhere(run):
    options = "--is", "conservative", "--designs", "big", "--max-units", 10, "--json"
    assert run("guard", "--clusters", f"{TRIALS}:by_ratio", *options).status == 1
    assert run("guard", f"{TRIALS}:by_ratio", "--clusters", "equal", *options).status == 0
    assert run("guard", f"{TRIALS}:on_totals", *options, "--clusters").status == 0


def test_the_line_protocol_has_a_fourth_column(run, tmp_path):
    (program := tmp_path / "program.py").write_text(
        f"import json, sys; sys.path.insert(0, {str(TRIALS.parent)!r})\n"
        "import numpy as np, trials\n"
        "for line in sys.stdin:\n"
        "    y, z, block, cluster = np.reshape(line.split()[1:], (4, -1))\n"
        "    print(json.dumps(trials.on_totals(y.astype(float), z.astype(int), block, cluster)), flush=True)\n"
    )
    options = "--clusters", "--arms", "several", "--matches", "big_block", "--designs", "big", "--max-units", 20
    done = run("guard", "--command", f'"{sys.executable}" "{program}"', *options, "--json")
    details = {check["name"]: check["detail"] for check in done.json["checks"]}
    assert (done.status, details["cluster_labels"].endswith("and text")) == (0, True)
