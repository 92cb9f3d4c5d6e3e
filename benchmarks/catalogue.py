"""The time of the whole catalogue against another install, and of `check` against that same peer.

    python benchmarks/catalogue.py PATH/TO/OTHER/bin/blockproof

The commands take turns, each on one process. Exits 1 if a required ratio is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

OURS = [sys.executable, "-Pm", "blockproof.cli"]
#: The most that each may take, as a share of the peer's time for the catalogue.
ALLOWED = {"verify": 1.5, "check": 1.5 / 5}


def seconds(*command: str | Path) -> float:
    """A run counts only if it exits 0."""
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def one_round(peer: Path, jobs: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        return {
            "peer": seconds(peer, "verify", "--jobs", jobs),
            "verify": seconds(*OURS, "verify", "--jobs", jobs, "--certificates", folder),
            "check": seconds(*OURS, "check", folder),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peer", type=Path, help="the blockproof executable of the other install")
    parser.add_argument("--jobs", default="1", help="processes for each verify; check always takes one")
    parser.add_argument("--rounds", type=int, default=1, help="the median is reported")
    asked = parser.parse_args()
    if not asked.peer.is_file() or asked.rounds < 1:
        parser.error("give the path of an executable, and one round or more")
    rounds = [one_round(asked.peer.absolute(), asked.jobs) for _ in range(asked.rounds)]
    taken = {name: median(each[name] for each in rounds) for name in rounds[0]}
    missed = [name for name, allowed in ALLOWED.items() if taken[name] > allowed * taken["peer"]]
    for name, allowed in ALLOWED.items():
        ratio = f"{taken[name] / taken['peer']:.2f} of it, with {allowed:.2f} allowed"
        print(f"{name}: {taken[name]:.1f} s against {taken['peer']:.1f} s: {ratio}{', MISSED' * (name in missed)}")
    sys.exit(bool(missed))
