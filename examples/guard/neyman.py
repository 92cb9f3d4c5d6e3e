"""A blocked variance estimator in plain NumPy, and a version with a common slip."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def variance(y: Vector, z: Vector, block: Vector, *, ddof: int = 1) -> float | None:
    total = 0.0
    for label in np.unique(block):
        arms = [y[(block == label) & (z == arm)] for arm in (0, 1)]
        if min(map(len, arms)) < 2:
            return None
        total += np.mean(block == label) ** 2 * sum(arm.var(ddof=ddof) / len(arm) for arm in arms)
    return total


def slip(y: Vector, z: Vector, block: Vector) -> float | None:
    """NumPy's default divides by n, not n - 1."""
    return variance(y, z, block, ddof=0)
