"""The ``blockproof`` command."""

from .app import main

__all__ = ["main"]
