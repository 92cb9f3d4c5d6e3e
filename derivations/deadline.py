"""Limits that long computations look at as they go."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from threading import Thread
from typing import TypeVar

_Result = TypeVar("_Result")


@dataclass
class _Limits:
    end: float = math.inf
    digits: float = math.inf


_NONE = _Limits()
_LIMITS = ContextVar("limits", default=_NONE)


class OutOfTime(BaseException):
    """The time allowed has passed. Like an interrupt, it must get past whatever catches errors."""


class TooLarge(OutOfTime):
    """A step was not begun, as nothing could stop it and it might outlast the time allowed."""


@contextmanager
def time_limit(seconds: float, *, digits: float = math.inf) -> Iterator[None]:
    """One operation on exact numbers cannot be interrupted, so ``digits`` bounds their length."""
    token = _LIMITS.set(_Limits(time.monotonic() + seconds, digits))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def check_time() -> None:
    if time.monotonic() > _LIMITS.get().end:
        raise OutOfTime


def most_digits() -> float:
    return _LIMITS.get().digits


def on_new_thread(work: Callable[[], _Result]) -> _Result:
    """Wait for work that is done under the caller's limits. If the caller is interrupted, its time is up."""
    limits, outcome = replace(_LIMITS.get()), Future[_Result]()

    def run() -> None:
        _LIMITS.set(limits)
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        Thread(target=run, daemon=True).start()
        while not outcome.done():  # on Windows, an endless wait is deaf to Ctrl-C
            wait([outcome], timeout=0.1)
        return outcome.result()
    finally:
        limits.end = -math.inf
