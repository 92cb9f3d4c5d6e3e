"""A time limit that long computations look at as they go."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_END: ContextVar[float] = ContextVar("end", default=math.inf)


class OutOfTime(BaseException):
    """The time allowed has passed. Like an interrupt, it must get past whatever catches errors."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _END.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _END.reset(token)


def check_time() -> None:
    if time.monotonic() > _END.get():
        raise OutOfTime
