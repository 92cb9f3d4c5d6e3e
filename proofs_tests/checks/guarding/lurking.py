"""Faults that appear on some designs or outcomes alone. Each makes a right estimator too small there."""

import numpy as np


def cells(y, z, block):
    """Counts, means and variances, each with a row for each block: control, then treated."""
    cell = 2 * np.unique(block, return_inverse=True)[1] + z
    count = np.bincount(cell)
    mean = np.bincount(cell, y) / count
    variance = np.bincount(cell, (y - mean[cell]) ** 2) / (count - 1)
    return count.reshape(-1, 2), mean.reshape(-1, 2), variance.reshape(-1, 2)


def fast(y, z, block, terms=lambda terms, count, mean, variance: terms):
    """The estimator for big blocks. ``terms`` may change each arm's term of the sum."""
    count, mean, variance = cells(y, z, block)
    if count.min() < 2:
        return None
    return terms((count.sum(1, keepdims=True) / len(y)) ** 2 * variance / count, count, mean, variance).sum()


def by_terms(terms):
    return lambda y, z, block: fast(y, z, block, terms)


def halved(when):
    """``when`` takes y, the labels, and the counts of each block's arms."""

    def function(y, z, block):
        value = fast(y, z, block)
        return value and value / (2 if when(y, block, cells(y, z, block)[0]) else 1)

    return function


def by_n(when):
    """Divides by n in the arms that ``when`` picks from their counts."""
    return by_terms(lambda terms, count, *_: np.where(when(count), terms * (count - 1) / count, terms))


def on_outcomes(change):
    return lambda y, z, block: fast(change(y), z, block)


def on_labels(change):
    """Blocks whose labels it confuses with earlier ones are lost."""

    def function(y, z, block):
        labels = np.unique(block)
        kept = np.isin(block, labels[np.unique(change(labels), return_index=True)[1]])
        value = fast(y[kept], z[kept], block[kept])
        return value and value * kept.mean() ** 2

    return function


def drops_flat_arms(terms, count, mean, variance):
    return terms * (variance > 0).all(1, keepdims=True)


def drops_outliers(y):
    return np.where(abs(y - y.mean()) > 6 * y.std(), np.median(y), y)


def poisson_for_counts(y, z, block):
    if (y >= 0).all() and (y == np.round(y)).all() and y.max() > 5:
        return fast(y, z, block, lambda terms, count, mean, _: (count.sum(1)[:, None] / len(y)) ** 2 * mean / count)
    return fast(y, z, block)


#: Written before the designs and outcomes of the guard were chosen.
UNSEEN = {
    "divides by n in arms over 30": by_n(lambda count: count > 30),
    "divides by n in arms of 7": by_n(lambda count: count == 7),
    "divides by n in balanced blocks of 20 or more": by_n(lambda c: (c == c[:, ::-1]) & (c >= 10)),
    "drops the last of an odd number of blocks, past 20": by_terms(
        lambda t, *_: t[: len(t) - (len(t) > 20) * (len(t) % 2)]
    ),
    "keeps the first 512 blocks": by_terms(lambda terms, *_: terms[:512]),
    "drops blocks of under a thousandth of the units": by_terms(lambda t, c, *_: t[c.sum(1) >= c.sum() / 1000]),
    "caps a block's weight at 20 times the least": by_terms(
        lambda t, c, *_: t * np.minimum(1, 20 * c.sum(1).min() / c.sum(1))[:, None] ** 2
    ),
    "a shortcut for many blocks of one shape": halved(lambda y, b, c: len(c) > 15 and (c == c[0]).all()),
    "a shortcut for one share treated in unequal blocks": halved(
        lambda y, b, c: len({*c.sum(1)}) > 2 and len({*(c[:, 0] / c.sum(1))}) == 1
    ),
    "over 95% treated in a block": halved(lambda y, b, c: (c[:, 1] > 19 * c[:, 0]).any()),
    "the last chunk, when the units are a multiple of 64": halved(lambda y, b, c: len(y) % 64 == 0),
    "over 5,000 units in over 100 blocks": halved(lambda y, b, c: len(y) > 5000 and len(c) > 100),
    "labels in single precision": on_labels(lambda labels: labels.astype(np.float32)),
    "labels in double precision": on_labels(lambda labels: labels.astype(float)),
    "drops blocks with a constant arm": by_terms(drops_flat_arms),
    "drops outliers": on_outcomes(drops_outliers),
    "a Poisson variance for counts": poisson_for_counts,
    "rare events": halved(lambda y, b, c: {*y} == {0, 1} and y.mean() < 0.05 and len(y) > 100),
    "logs of positive skewed outcomes": on_outcomes(
        lambda y: np.log(y) if y.min() > 0 and y.max() > 50 * np.median(y) else y
    ),
    "takes 99 for missing": on_outcomes(lambda y: np.where(y == 99, np.median(y), y)),
}

#: Those that the first release passed.
MISSED = {
    "a block of over 6 units": halved(lambda y, b, c: c.sum(1).max() > 6),
    "over 10 blocks": halved(lambda y, b, c: len(c) > 10),
    "outcomes of 0 and 1": halved(lambda y, b, c: {*y} <= {0, 1}),
    "over 30 unequal blocks": halved(lambda y, b, c: len(c) > 30 and len({*c.sum(1)}) > 1),
    "seven sizes": halved(lambda y, b, c: len({*c.sum(1)}) >= 7),
    "an arm of under a tenth": halved(lambda y, b, c: (10 * c.min(1) < c.sum(1)).any()),
    "nine-digit labels": halved(lambda y, b, c: b.dtype.kind == "i" and b.max() >= 10**8),
    "over 255 blocks": halved(lambda y, b, c: len(c) > 255),
}
