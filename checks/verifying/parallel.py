"""Running independent work on several processes, or on a Dask cluster, through joblib and in order."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from ...estimators import InputError
from ..signals import uninterrupted

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: With the number of jobs left open, fewer items than this do not repay starting other processes.
_WORTH_SHARING = 16
#: Seconds to wait for a cluster's scheduler, and then for its first worker.
_PATIENCE = 10


def parallel_map(function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int | None) -> Iterator[_Result]:
    """``map``, on ``jobs`` processes; if that is None, on every core where there is enough to do."""
    if jobs == 1 or (jobs is None and len(items) < _WORTH_SHARING):
        yield from map(function, items)
        return
    from joblib import Parallel, delayed  # a command on one statement should not wait for it

    with ExitStack() as stack:
        # joblib replaces a worker whose caches have grown, between two items. No work is lost.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        with uninterrupted(), _deaf_to_the_terminal():
            results = Parallel(n_jobs=jobs or -1, return_as="generator")(
                delayed(_work)(function, item, os.getpid()) for item in items
            )
            stack.callback(_abandon, results)
        for result in results:  # noqa: UP028
            yield result


def _work(function: Callable[[_Item], _Result], item: _Item, parent: int) -> _Result:
    """joblib has a worker collect its garbage every second. What is left after an item is caches, so set that aside."""
    result = function(item)
    if os.getpid() != parent:
        gc.collect()
        gc.freeze()
    return result


def _abandon(results: Generator[object, None, None]) -> None:
    with warnings.catch_warnings(action="ignore"):  # after Ctrl-C, joblib would warn of the unfinished work
        results.close()


@contextmanager
def _deaf_to_the_terminal() -> Iterator[None]:
    """Processes that start inside this never hear Ctrl-C or a hang-up, and so leave it to their parent to stop them."""
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblib_tracker

    with ExitStack() as stack:
        if sys.platform != "win32":
            unheard = {signal.SIGINT, signal.SIGHUP}
            stack.callback(
                signal.pthread_sigmask, signal.SIG_SETMASK, signal.pthread_sigmask(signal.SIG_BLOCK, unheard)
            )
            # The processes that remove the workers' temporary files come first, as to start one unblocks Ctrl-C.
            for tracker in (resource_tracker, joblib_tracker):
                tracker.ensure_running()
                signal.pthread_sigmask(signal.SIG_BLOCK, unheard)
        yield


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Inside this, work for several jobs goes to the Dask scheduler at the address."""
    from importlib.metadata import version

    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
            client.run(version, "blockproof")
        except (TimeoutError, ImportError):
            raise InputError(f"The cluster at {address} needs workers, each with blockproof installed.") from None
        with parallel_config(backend="dask"):
            yield
