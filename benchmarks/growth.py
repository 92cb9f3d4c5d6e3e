"""How time and memory grow with the size of the problem. Each case runs in a process of its own, on Linux.

Exits 1 if a bound is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

LISTING = """
import numpy as np
from blockproof.enumeration import ScienceTable, expectation, moments
from blockproof.estimators import Design, hybrid_p
design = Design.parse("2:1x14,3:1x5,4:2x2")
table = ScienceTable(design, *np.random.default_rng(0).normal(size=(2, design.units)))
assert design.assignments > 10**8 and np.isclose(expectation(table, hybrid_p), moments(table, hybrid_p).mean)
"""
#: It prints the seconds and the bytes of the engine alone, without those of starting Python.
MOMENTS = """
import sys, time, tracemalloc
import numpy as np
from blockproof.enumeration import ScienceTable, moments
from blockproof.estimators import Design, hybrid_p
count = int(sys.argv[1]) // 10
design = Design.parse(f"2:1x{count},3:1x{count},5:2x{count}")
y = np.random.default_rng(0).normal(size=(2, design.units))
def work():
    start, found = time.perf_counter(), moments(ScienceTable(design, *y), hybrid_p)
    assert found.mean > 0 and found.variance > 0
    return time.perf_counter() - start
seconds = sorted(work() for _ in range(3))[1]
tracemalloc.start()
work()
print(seconds, tracemalloc.get_traced_memory()[1])
"""


def cost(*arguments: object) -> np.ndarray:
    """The seconds and the peak bytes of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return np.array([time.perf_counter() - start, usage.ru_maxrss * 1024])


def moments_cost(units: int) -> np.ndarray:
    return np.array(subprocess.check_output([sys.executable, "-c", MOMENTS, str(units)]).split(), float)


def estimate_cost(units: int) -> np.ndarray:
    """From a CSV file of shuffled rows, in blocks of 4."""
    random = np.random.default_rng(0)
    order = random.permutation(units)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "data.csv"
        pyarrow.csv.write_csv(
            pa.table({"y": random.normal(size=units).round(6), "z": order % 2, "b": order // 4}), file
        )
        return cost("-m", "blockproof.cli", "estimate", file, "--outcome", "y", "--treatment", "z", "--block", "b")


if __name__ == "__main__":
    seconds, peak = cost("-c", LISTING)
    print(
        f"Listing 143,327,232 assignments in floats: {seconds:.1f} s, {peak / 1e6:.0f} MB (bound: 500 MB)", flush=True
    )
    met = [peak < 500e6]
    for measure, units in ((moments_cost, 10**5), (estimate_cost, 10**6)):
        small, large = measure(units), measure(10 * units)
        met.append((large <= 15 * small).all())
        slower, larger = large / small
        print(
            f"{measure.__name__}, from {units:,} units to {10 * units:,} ({large[0]:.1f} s, {large[1] / 1e6:.0f} MB):"
        )
        print(f"  {slower:.1f}x the time and {larger:.1f}x the memory (bound: 15x)", flush=True)
    sys.exit(not all(met))
