"""``analyse``: vectors or a frame in, and an analysis out."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.algebra.arithmetic import Array
from ..estimators.base.errors import InputError, no_such
from ..estimators.base.labels import Labels, as_vector, is_missing
from .inference import Analysis, analyse_records
from .records import Records


def analyse(
    outcome: ArrayLike,
    treatment: ArrayLike,
    block: ArrayLike,
    *,
    data: Any = None,
    treated: object = None,
    drop_incomplete: bool = False,
    framework: str = "finite",
    estimand: str = "units",
    weights: ArrayLike | None = None,
    group: ArrayLike | None = None,
    level: float = 0.95,
    interval: str = "bell_mccaffrey",
) -> Analysis:
    """Analyse a blocked experiment. Each column is a vector, or a name in ``data``, a pandas or polars frame.

    ``treated`` is the label of the treated arm, where that is not plain. ``estimand`` is ``units``, ``sites`` or
    ``treated``; or ``weights`` gives each unit the weight of its block. ``group`` is for ``small_p_grouped``.

    >>> found = analyse([5, 7, 1, 3, 3, 1, 8, 4], [1, 1, 0, 0, 1, 0, 1, 0], list("aaaabbcc"))
    >>> best = found.estimators[found.recommended]
    >>> best.estimate, round(best.se**2, 9), round(best.df, 9), best.guarantee
    (3.5, 0.75, 3.0, 'conservative')
    """
    given = {"outcome": outcome, "treatment": treatment, "block": block}
    given |= {role: each for role, each in (("group", group), ("weight", weights)) if each is not None}
    columns = {role: _column(each, data) for role, each in given.items()}
    indexes = [each.index for each in columns.values() if hasattr(getattr(each, "index", None), "equals")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("The series have different indexes, so their rows may not match. Put them in one frame.")
    y, labels = _floats(columns.pop("outcome")), {role: Labels.of(each) for role, each in columns.items()}
    records = Records(y, labels.pop("treatment"), labels.pop("block"), labels)
    return analyse_records(records, treated, drop_incomplete, framework, estimand, level=level, interval=interval)


def _column(given: Any, data: Any) -> Any:
    if not isinstance(given, str):
        return given
    if not (isinstance(data, Mapping) or hasattr(type(data), "columns")) or hasattr(type(data), "collect"):
        raise InputError(f"{given!r} names a column. Pass a data frame that holds it, and is not lazy, as data=.")
    names = list(data if isinstance(data, Mapping) else getattr(data, "column_names", data.columns))
    if given not in names:
        raise no_such("column", given, map(str, names))
    return data[given]


def _floats(values: ArrayLike) -> Array:
    """Outcomes as floats, with NaN where missing. Exact ones are measured from the first, and so keep their digits."""
    vector = as_vector(values)
    if vector.dtype.kind in "fb" or (vector.dtype.kind in "iu" and (abs(vector.astype(float)) < 2**53).all()):
        return vector.astype(float, copy=False)
    try:
        present, result = ~is_missing(vector), np.full(len(vector), np.nan)
    except TypeError:
        raise InputError("The outcome must hold one number for each unit. Convert it before the call.") from None
    numbers = [number.item() if isinstance(number, np.generic) else number for number in vector[present].tolist()]
    if vector.dtype.kind not in "iuO" or not all(isinstance(number, Real | Decimal) for number in numbers):
        raise InputError("The outcome must hold numbers. Convert it before the call.")
    exact = not any(isinstance(number, float) for number in numbers)
    result[present] = [number - numbers[0] for number in numbers] if exact else numbers
    return result
