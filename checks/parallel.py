"""Running independent work on several processes, through joblib, in order."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: With the number of jobs left open, fewer items than this do not repay starting other processes.
_WORTH_SHARING = 16


def parallel_map(function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int | None) -> Iterator[_Result]:
    """``map``, on ``jobs`` processes; if that is None, on every core where there is enough to do."""
    if jobs == 1 or (jobs is None and len(items) < _WORTH_SHARING):
        return map(function, items)
    from joblib import Parallel, delayed

    return Parallel(n_jobs=jobs or -1, return_as="generator")(map(delayed(function), items))
