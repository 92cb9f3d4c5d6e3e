"""Checks of claims and of code, by routes that share no code."""

import lazy_loader

# The stub beside this file lists the names. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
