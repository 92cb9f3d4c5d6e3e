"""The time and memory that the kernel takes to refuse each costly certificate of its tests, at the largest size.

`python benchmarks/kernel_refusals.py` runs each in a process of its own. It needs Linux.
"""

import os
import resource
import runpy
import signal
import sys
import time
from pathlib import Path

from blockproof.kernel import Rejected, check
from blockproof.kernel.certificate import MAX_BYTES

if __name__ == "__main__":
    hostile = runpy.run_path(str(Path(__file__).parent.parent / "proofs_tests/kernel/kernel_hostile.py"))
    for name in sys.argv[1:] or hostile["HOSTILE"]:
        if not os.fork():
            signal.setitimer(signal.ITIMER_PROF, 20)
            resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
            text, start = hostile["HOSTILE"][name](hostile["Draft"](), MAX_BYTES), time.process_time()
            try:
                check(text)
            except Rejected as reason:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
                print(f"{name:24}{time.process_time() - start:5.1f} s{peak:5} MB  {reason}", flush=True)
                os._exit(0)
            os._exit(1)
        if os.wait()[1]:
            print(f"{name:24}WAS NOT REFUSED", flush=True)
