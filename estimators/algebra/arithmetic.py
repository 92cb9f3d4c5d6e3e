"""The few array operations that estimators are written in.

Blocks lie along the first axis. Any further axes hold a batch, such as many assignments at once. Floats
use ``float64``; rationals and symbols use arrays of Python objects.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: One number (a float, a rational or a symbolic expression), or an array with one for each member of a batch.
Value: TypeAlias = Any


def total(values: Array) -> Value:
    """The sum over blocks."""
    return values.sum(axis=0)


def group_total(values: Array, groups: Integers) -> Array:
    """For each block, the sum over the blocks of its group. Groups are numbered 0, 1, ... without gaps.

    >>> group_total(np.array([1, 10, 100]), np.array([0, 1, 0])).tolist()
    [101, 10, 101]
    """
    counts = np.bincount(groups)
    in_order = values[np.argsort(groups, kind="stable")]
    return np.add.reduceat(in_order, np.cumsum(counts) - counts, axis=0)[groups]


def number_type(values: Array) -> Callable[[int], Value]:
    """The type that counts must take so that dividing by them loses nothing that ``values`` hold."""
    if values.dtype != object:
        return float
    if hasattr(values.flat[0], "number_type"):
        return values.flat[0].number_type
    if type(values.flat[0]).__module__.startswith("flint."):
        from flint import fmpq

        return fmpq
    return Fraction


def like(counts: Integers, values: Array) -> Array:
    """One count for each block, in the number type of ``values`` and shaped to broadcast against them."""
    number = number_type(values)
    converted = counts.astype(float) if number is float else np.array([*map(number, counts.tolist())], object)
    return converted.reshape(-1, *[1] * (values.ndim - 1))
