"""Standard output and standard error, which may be full, closed or unable to spell a label."""

import os
import sys
from contextlib import suppress
from typing import Any, TextIO


class OutputLost(Exception):
    """Standard output cannot be written."""


class ReaderGone(OutputLost):
    """The other end of the pipe has read all that it wants."""


class Stream:
    """Standard error or standard output, flushed at each write. What its encoding lacks is written as an escape.

    To lose a result raises :class:`OutputLost`. To lose a warning does not change how the command ends.
    """

    def __init__(self, *, stderr: bool = False) -> None:
        self._stream: TextIO = sys.stderr if stderr else sys.stdout
        self._essential = not stderr
        if self._stream is None or self._stream.closed:
            raise OutputLost("it is closed")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        try:
            self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self._stream.flush()
        except OSError as error:
            with suppress(OSError):  # Python would try the unwritten text again as it exits
                discard(self._stream.fileno())
            if self._essential:
                kind = ReaderGone if isinstance(error, BrokenPipeError) else OutputLost
                raise kind(error.strerror or error) from None

    def flush(self) -> None:
        self.write("")


def discard(descriptor: int) -> None:
    """Point a file descriptor at the null device, for this process and for those that it starts."""
    null = os.open(os.devnull, os.O_RDWR)
    if null == descriptor:
        os.set_inheritable(null, True)
    else:
        os.dup2(null, descriptor)
        os.close(null)
