"""Notes: what a reader of the result should know about how the data were taken. They are part of the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the notes that are made inside this, each once.

    >>> with noting() as notes:
    ...     note("The header is row 3.")
    >>> notes
    ['The header is row 3.']
    """
    token = _NOTES.set([])
    try:
        yield _NOTES.get()
    finally:
        _NOTES.reset(token)


def note(text: str) -> None:
    if text not in (notes := _NOTES.get()):
        notes.append(text)
