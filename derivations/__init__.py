"""The notation, each formula as a SymPy expression, the claims and the prover. No estimator code is used."""

import lazy_loader

# The stub beside this file lists the names. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
