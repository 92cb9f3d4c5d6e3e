"""statsmodels and SciPy behind the guard's signature."""

import numpy as np
import statsmodels.api as sm
from numpy.typing import NDArray
from scipy import stats

Vector = NDArray[np.float64]


def fixed_effects(y: Vector, z: Vector, block: Vector) -> float:
    dummies = block[:, None] == np.unique(block)
    return float(sm.OLS(y, np.column_stack([z, dummies])).fit(cov_type="HC1").cov_params()[0, 0])


def paired_t(y: Vector, z: Vector, block: Vector) -> float:
    control, treated = y[np.lexsort((block, z))].reshape(2, -1)
    test = stats.ttest_rel(treated, control)
    low, high = test.confidence_interval(0.95)
    return float((high - low) / (2 * stats.t.ppf(0.975, test.df))) ** 2
