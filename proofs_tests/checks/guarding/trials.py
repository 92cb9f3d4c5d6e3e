"""Analyses of trials with clusters or further arms, as users write them, and with no code of blockproof's."""

import numpy as np


def whole(y, z, block, weights=None):
    """Neyman's estimate and variance. Blocks keep the weight of all their units."""
    _, index, sizes = np.unique(block, return_inverse=True, return_counts=True)
    share = sizes / len(y) if weights is None else np.bincount(index, weights) / weights.sum()
    estimate = variance = 0
    for arm, sign in ((1, 1), (0, -1)):
        cell, values = index[z == arm], y[z == arm]
        count = np.bincount(cell, minlength=len(sizes))
        if count.min() < 2:
            return None
        mean = np.bincount(cell, values) / count
        estimate += sign * share @ mean
        variance += share**2 @ (np.bincount(cell, (values - mean[cell]) ** 2) / (count * (count - 1)))
    return {"estimate": estimate, "variance": variance}


def bare(function, factor=1):
    return lambda *data: (found := function(*data)) and factor * found["variance"]


def clusters(y, z, block, cluster):
    """The total, size, arm and block of each cluster."""
    _, first, index, sizes = np.unique(cluster, return_index=True, return_inverse=True, return_counts=True)
    return np.bincount(index, y), sizes, z[first], block[first]


def on_means(*data):
    totals, sizes, z, block = clusters(*data)
    return whole(totals / sizes, z, block)


def on_totals(*data, baseline=0):
    totals, sizes, z, block = clusters(*data)
    return whole((totals - baseline * sizes) / sizes.mean(), z, block)


def on_weighted_means(*data):
    """Right for the average over units just where the clusters of a block have one size."""
    totals, sizes, z, block = clusters(*data)
    return whole(totals / sizes, z, block, sizes)


def by_ratio(*data):
    """The difference in means within blocks, with CR2."""
    totals, sizes, z, block = clusters(*data)
    index = np.unique(block, return_inverse=True)[1]
    share, estimate, variance = np.bincount(index, sizes) / sizes.sum(), 0, 0
    for arm, sign in ((1, 1), (0, -1)):
        cell, total, size = index[z == arm], totals[z == arm], sizes[z == arm]
        if np.bincount(cell).min() < 2:
            return None
        count = np.bincount(cell, size)
        mean = np.bincount(cell, total) / count
        estimate += sign * share @ mean
        variance += share**2 @ (np.bincount(cell, (total - size * mean[cell]) ** 2 / (count[cell] - size)) / count)
    return {"estimate": estimate, "variance": variance}


def ignores_clusters(y, z, block, cluster):
    return whole(y, z, block)


def corrected_for_noise(y, z, block, cluster):
    """Wrong just where outcomes vary inside a cluster."""
    totals, sizes, _, _ = clusters(y, z, block, cluster)
    inside = y - (totals / sizes)[np.unique(cluster, return_inverse=True)[1]]
    return (found := on_means(y, z, block, cluster)) and max(found["variance"] - inside.var() / len(y), 0)


def drops_other_arms(y, z, block):
    return whole(y[z < 2], z[z < 2], block[z < 2])
