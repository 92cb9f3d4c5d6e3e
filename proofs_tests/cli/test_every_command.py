"""Each command once, with each file that it writes. `nox -s lowest` runs this on the oldest libraries allowed."""

import shlex

import pytest

from blockproof.cli.app import app

TRIAL = "estimate examples/trial.csv --outcome score --treatment treated --block site"
#: A command line, its exit status, and words of its output.
LINES = [
    ("examples", 0, "example files"),
    ("verify finite.block finite.small_p.bias --jobs 2 --html out.html", 0, "is the one recorded"),
    ("verify finite.block.variance --max-units 4", 0, "sweep"),
    ("bias examples/science.csv", 0, "agrees"),
    ("bias examples/science.csv --method moments --draws 20", 0, "Sampled"),
    (f"{TRIAL} --plot out.png --table out.csv", 0, "0.474987"),
    (f"{TRIAL} --plot out.svg", 0, "0.474987"),
    (f"{TRIAL} --plot out.pdf", 0, "0.474987"),
    ("guard examples/guard/neyman.py:slip --matches big_block --designs big --save out.json", 1, "fails on"),
    ("prove 'bias(small_s) >= 0'", 0, "proved"),
    ("prove 'E(est) == tau' --all --certificate out.json", 0, "as the kernel reads it"),
    ("check examples/trial.csv", 1, "rejected"),
    ("prove 'var(est) <= 0' --json", 1, '"refuted"'),
    ("weights small_p --design 2:1x3,3:1x2 --plot out.png", 0, "worst case"),
    ("weights --solve --design 3:1,4:2,4:2", 0, "proved"),
    ("weights --solve --design 2:1x6 --covariate 1,2,3,4,5,30 --plot out.png --certificate out.json", 0, "proved"),
    ("simulate --design 2:1x4,4:2 --out study", 0, "Wrote"),
]
STARTS = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF", ".html": b"<!", ".json": b"{", ".csv": b"estimator"}


def test_no_command_is_left_out():
    assert {line.split()[0] for line, _, _ in LINES} == {each.callback.__name__ for each in app.registered_commands}


@pytest.mark.parametrize(("line", "status", "words"), LINES, ids=[line for line, _, _ in LINES])
def test_a_command_runs(run, tmp_path, monkeypatch, line, status, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BLOCKPROOF_TRACEBACK", "1")
    run("examples")
    arguments = shlex.split(line)
    done = run(*arguments)
    assert (done.status, done.err) == (status, "")
    assert words in done.out
    for path in (tmp_path / name for name in arguments if name.startswith("out.")):
        assert path.read_bytes().startswith(STARTS[path.suffix])
    assert f"Usage: blockproof {arguments[0]}" in run(arguments[0], "--help").out


def test_a_cluster_runs(run):
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster:
        assert run("verify", "finite.block.variance", "--cluster", cluster.scheduler_address).status == 0
        assert cluster.scheduler.n_tasks > 0
