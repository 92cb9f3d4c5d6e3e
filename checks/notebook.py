"""How a result shows itself in a notebook."""

from importlib import import_module


def fragment(macro: str, result: object) -> str:
    """The result as HTML. ``display`` imports this folder, so it is looked up when a notebook asks."""
    return import_module("...display.html", __name__).fragment(macro, result)
