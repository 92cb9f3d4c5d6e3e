"""The time of `verify` and `check` against another install's `verify`: on its claims, and on the whole catalogue.

    python benchmarks/catalogue.py PATH/TO/OTHER/bin/blockproof

The commands take turns. Exits 1 if a required ratio is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

OURS = [sys.executable, "-Pm", "blockproof.cli"]
#: The most that each may take on the peer's claims, as a share of the peer's time.
ALLOWED = {"verify": 1.5, "check": 1.5 / 5}


def seconds(*command: str | Path) -> float:
    """A run counts only if it exits 0."""
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def ours(jobs: str, *ids: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(*OURS, "verify", *ids, "--jobs", jobs, "--certificates", folder), seconds(*OURS, "check", folder)


def one_round(peer: Path, jobs: str) -> dict[str, float]:
    ids = [claim["id"] for claim in json.loads(subprocess.check_output([peer, "verify", "--list", "--json"]))["claims"]]
    times = seconds(peer, "verify", "--jobs", jobs), *ours(jobs, *ids), *ours(jobs)
    return dict(zip(("peer", "verify", "check", "verify, all claims", "check, all claims"), times, strict=True))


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
    peer = taken.pop("peer")
    missed = [name for name, allowed in ALLOWED.items() if taken[name] > allowed * peer]
    for name, ours_took in taken.items():
        limit = f", with {ALLOWED[name]:.2f} allowed{', MISSED' * (name in missed)}" if name in ALLOWED else ""
        print(f"{name}: {ours_took:.1f} s against {peer:.1f} s: {ours_took / peer:.2f} of it{limit}")
    sys.exit(bool(missed))
