import pytest

from blockproof.estimators import big_block
from blockproof.estimators.registry import _REGISTER, Estimator

BLOCKS = {
    "a": [(1, 0, 1), (0, 2, 5)],
    "b": [(1, 1, 1), (0, 4, 3)],
    "c": [(1, 0, 4), (0, 1, 2), (0, 5, 9)],
    "d": [(1, 3, 3), (1, 2, 6), (0, 7, 8)],
    "e": [(1, 1, 2), (1, 0, 4), (0, 6, 5), (0, 3, 9)],
}
SCIENCE = "block,treated,y0,y1\n" + "".join(f"{k},{z},{a},{b}\n" for k, rows in BLOCKS.items() for z, a, b in rows)
BIASES = {
    "hybrid_m": "239/588",
    "hybrid_p": "4757/11172",
    "small_p": "7729/33124",
    "rct_yes": "193/392",
    "rct_yes_modified": "811/4116",
    "plug_in_big": "43/98",
    "weighted_regression": "193/2352",
    "fixed_effects_hc1": "21476219/94080000",
}
UNDEFINED = ["big_block", "small_s", "small_m", "srs"]

# From R (blkvar 0.0.1.6, and lm with sandwich). Rounded, they include Table 1 of the paper.
TABLE_1 = {
    ("lalonde_cem.csv", "re78", "treated", "stratum"): {
        "hybrid_m": (560.350366, 569.834257),
        "hybrid_p": (560.350366, 605.850155),
        "weighted_regression": (560.350366, 560.314838),
        "rct_yes": (560.350366, 649.341856),
        "rct_yes_modified": (560.350366, 649.111945),
        "plug_in_big": (560.350366, 540.257907),
        "fixed_effects_hc1": (425.303977, 601.484278),
    },
    ("nhanes_matched.csv", "log2_mercury", "high_fish", "set"): {
        "hybrid_m": "two blocks of each size",
        "hybrid_p": (2.45321789, 0.201930863),
        "weighted_regression": (2.45321789, 0.108835797),
        "rct_yes": (2.45321789, 0.273075344),
        "rct_yes_modified": (2.45321789, 0.199267202),
        "plug_in_big": "there are none",
        "fixed_effects_hc1": (2.74680568, 0.13395768),
    },
}


def test_bias_gives_the_known_fractions(run, write):
    done = run("bias", write(SCIENCE), "--json")
    report = done.json
    assert (done.status, report["format"], report["assignments"], report["method"]) == (0, 1, 216, "listing")
    assert (report["effect"], report["variance"]) == ("27/14", "1097/588")
    for name, bias in BIASES.items():
        assert report["estimators"][name]["bias"] == report["estimators"][name]["formula_bias"] == bias
    assert all(report["estimators"][name].keys() == {"undefined"} for name in UNDEFINED)


def test_bias_reads_outcomes_exactly(run, write):
    assert run("bias", write("block,treated,y0,y1\na,1,0,0.1\na,0,0,1/3\n"), "--json").json["effect"] == "13/60"


@pytest.mark.parametrize(("file", "outcome", "treatment", "block"), TABLE_1)
def test_estimate_reproduces_table_1(run, real_data, file, outcome, treatment, block):
    done = run("estimate", real_data / file, "--outcome", outcome, "--treatment", treatment, "--block", block, "--json")
    for name, expected in TABLE_1[file, outcome, treatment, block].items():
        found = done.json["estimators"][name]
        if isinstance(expected, str):
            assert expected in found["undefined"]
        else:
            assert (found["estimate"], found["se"]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", ["no data"]),
        ("block,treated,y0\na,1,0\n", ["y1"]),
        ("block,treated,y0,y1\na,1,0\n", ["Row 2", "fields"]),
        ("block,treated,y0,y1\na,1,0,1\na,0,x,1\n", ["row 3", "y0", "'x'"]),
        ("block,treated,y0,y1\na,1,0,1\na,0,1/0,1\n", ["row 3", "1/0"]),
        ("block,treated,y0,y1\na,1,0,1\na,0,1e999999999,1\n", ["row 3"]),
        ("block,treated,y0,y1\na,1,0,1\na,1,0,1\n", ["block a", "control"]),
    ],
)
def test_a_malformed_table_is_refused(run, write, table, words):
    assert run("bias", write(table)).refused(*words)


def test_a_missing_file_is_refused(run, tmp_path):
    assert run("bias", tmp_path / "absent.csv").refused("absent.csv")


def test_an_unknown_claim_is_refused_with_a_suggestion(run):
    assert run("verify", "finite.smallp.bias").refused("finite.small_p.bias")


def test_verify_shows_one_claim_in_full(run):
    done = run("verify", "finite.small_p.bias")
    assert done.status == 0
    for part in (
        "proved",
        "Theorem 3.4.1",
        "n_k < n/2",
        "The coefficient of V_k vanishes",
        "sum(a_k*(tau_k - tau)^2)",
        "enumeration",
    ):
        assert part in done.out


def test_verify_as_json(run):
    claims = run("verify", "finite.block", "--json").json["claims"]
    assert [claim["id"] for claim in claims][:2] == ["finite.block.variance", "finite.block.bias"]
    assert (claims[0]["source"], claims[0]["verdict"], claims[0]["counterexample"]) == ("Eq. 1", "proved", None)
    assert claims[0]["routes"].keys() == {"algebra", "enumeration", "properties"}


def test_a_broken_estimator_fails_loudly(run, write, monkeypatch):
    sound = _REGISTER["big_block"]
    broken = Estimator("big_block", lambda blocks: 2 * big_block(blocks), sound.degrees_of_freedom, sound.estimate)
    monkeypatch.setitem(_REGISTER, "big_block", broken)
    done = run("verify", "finite.big_block.bias")
    assert (done.status, "ROUTES DISAGREE" in done.out) == (1, True)
    done = run("bias", write("block,treated,y0,y1\na,1,0,1\na,1,0,0\na,0,0,0\na,0,0,0\n"))
    assert (done.status, "DISAGREES" in done.out) == (1, True)


def test_the_examples_overwrite_nothing(run, tmp_path):
    assert [run("examples", tmp_path).status for _ in range(2)] == [0, 0]
    (tmp_path / "trial.csv").write_text("mine")
    assert run("examples", tmp_path).refused("trial.csv", "differs")
    assert (tmp_path / "trial.csv").read_text() == "mine"
