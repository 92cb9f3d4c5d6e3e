"""Verify, guard and apply the variance estimators of blocked and matched-pairs experiments.

``verify`` and ``prove`` settle statements, and ``check`` replays a proof. ``weights`` and ``solve`` explore weightings,
``guard`` checks your code, and ``analyse`` applies ours to data. The folders of this package hold the rest.
"""

import lazy_loader

# The stub beside this file lists the names. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
