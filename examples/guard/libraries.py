"""statsmodels and SciPy behind the guard's signature."""

import numpy as np
import statsmodels.api as sm
from numpy.typing import NDArray
from scipy import stats

Vector = NDArray[np.float64]


def fixed_effects(y: Vector, z: Vector, block: Vector) -> float:
    dummies = block[:, None] == np.unique(block)
    return float(sm.OLS(y, np.column_stack([z, dummies])).fit(cov_type="HC1").cov_params()[0, 0])


def interacted(y: Vector, z: Vector, block: Vector) -> dict[str, object]:
    """A mean for each arm of each block, with HC2 errors, averaged by the blocks' sizes: the whole result."""
    dummies = block[:, None] == np.unique(block)
    fit = sm.OLS(y, np.column_stack([dummies * z[:, None], dummies * (1 - z[:, None])])).fit(cov_type="HC2", use_t=True)
    shares = dummies.mean(axis=0)
    test = fit.t_test(np.concatenate([shares, -shares]))
    return {"estimate": test.effect, "se": test.sd, "df": fit.df_resid, "ci": test.conf_int()}


def paired_t(y: Vector, z: Vector, block: Vector) -> float:
    control, treated = y[np.lexsort((block, z))].reshape(2, -1)
    test = stats.ttest_rel(treated, control)
    low, high = test.confidence_interval(0.95)
    return float((high - low) / (2 * stats.t.ppf(0.975, test.df))) ** 2
