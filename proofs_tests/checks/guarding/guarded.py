"""Estimators as users write them: some right, in several styles, and many with a realistic fault."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pandas as pd


def arms(y, z, block):
    return [(y[(block == k) & (z == 1)], y[(block == k) & (z == 0)]) for k in np.unique(block)]


def neyman(y, z, block, variance=lambda x: x.var(ddof=1), weight=lambda t, c, n: ((len(t) + len(c)) / n) ** 2):
    blocks = arms(y, z, block)
    if min(min(len(t), len(c)) for t, c in blocks) < 2:
        return None
    return sum(weight(t, c, len(y)) * (variance(t) / len(t) + variance(c) / len(c)) for t, c in blocks)


def effects(y, z, block):
    _, index, sizes = np.unique(block, return_inverse=True, return_counts=True)
    treated = np.bincount(index, z)
    return np.bincount(index, y * z) / treated - np.bincount(index, y * (1 - z)) / (sizes - treated), sizes, treated


def unified(d, sizes, centre=None, two=2):
    n = sizes.sum()
    if 2 * sizes.max() >= n:
        return math.nan
    ratio = sizes.astype(float) ** 2 / (n - two * sizes)
    return ratio @ (d - (sizes @ d / n if centre is None else centre)) ** 2 / (n + ratio.sum())


def hybrid(y, z, block, power=2):
    d, sizes, treated = effects(y, z, block)
    small = (treated == 1) | (sizes - treated == 1)
    in_small = np.isin(block, np.unique(block)[small])
    total = in_small.mean() ** power * unified(d[small], sizes[small]) if small.any() else 0
    return total + (0 if small.all() else (~in_small).mean() ** power * neyman(*(x[~in_small] for x in (y, z, block))))


def plain_loops(y, z, block):
    cells = defaultdict(list)
    for value, arm, label in zip(y.tolist(), z.tolist(), block.tolist(), strict=True):
        cells[label, arm].append(value)
    total = 0
    for (label, _), cell in cells.items():
        mean, size = math.fsum(cell) / len(cell), len(cells[label, 0]) + len(cells[label, 1])
        total += (size / len(y)) ** 2 * math.fsum((x - mean) ** 2 for x in cell) / (len(cell) * (len(cell) - 1))
    return total


def welford(x):
    mean = squares = 0
    for count, value in enumerate(x.tolist(), start=1):
        step = value - mean
        mean += step / count
        squares += step * (value - mean)
    return squares / (len(x) - 1)


def with_pandas(y, z, block):
    cells = pd.DataFrame({"y": y, "z": z, "block": block}).groupby(["block", "z"])["y"].agg(["var", "count"])
    share = cells["count"].groupby("block").transform("sum") / len(y)
    return (share**2 * cells["var"] / cells["count"]).sum(skipna=False)


def hc2_by_matrices(y, z, block):
    dummies = (block[:, None] == np.unique(block)).astype(float)
    x = np.column_stack([dummies * z[:, None], dummies])
    bread = np.linalg.inv(x.T @ x)
    leverage, residual = ((x @ bread) * x).sum(axis=1), y - x @ (bread @ (x.T @ y))
    influence = x @ bread[:, : dummies.shape[1]] @ dummies.mean(axis=0)
    return None if leverage.max() > 0.99 else influence**2 @ (residual**2 / (1 - leverage))


def in_fractions(y, z, block):
    difference = defaultdict(Fraction)
    for value, arm, label in zip(y.tolist(), z.tolist(), block.tolist(), strict=True):
        difference[label] += Fraction(value) * (2 * arm - 1)
    d = list(difference.values())
    mean = sum(d) / len(d)
    return sum((x - mean) ** 2 for x in d) / (len(d) * (len(d) - 1))


def pairs(y, z, block):
    d = effects(y, z, block)[0]
    return d.var(ddof=1) / len(d)


RIGHT = {
    "masks": (neyman, "big_block", "any"),
    "loops": (plain_loops, "big_block", "any"),
    "welford": (lambda *data: neyman(*data, variance=welford), "big_block", "big"),
    "pandas": (with_pandas, "big_block", "big"),
    "matrices": (hc2_by_matrices, "big_block", "big"),
    "fractions": (in_fractions, "small_s", "pairs"),
    "bincount": (lambda *data: unified(*effects(*data)[:2]), "small_p", "any"),
    "hybrid": (hybrid, "hybrid_p", "any"),
}


def pooled(y, z, block):
    def one(t, c):
        pool = (t.var() * len(t) + c.var() * len(c)) / (len(t) + len(c) - 2)
        return (len(t) + len(c)) ** 2 * pool * (1 / len(t) + 1 / len(c))

    return sum(one(t, c) for t, c in arms(y, z, block)) / len(y) ** 2


def assumes_sorted_rows(y, z, block):
    return neyman(y, z, np.concatenate([[0], np.cumsum(block[1:] != block[:-1])]))


def assumes_aligned_pairs(y, z, block):
    d = y[z == 1] - y[z == 0]
    return d.var(ddof=1) / len(d)


def assumes_consecutive_labels(y, z, block):
    keep = block < len(set(block))
    return neyman(y[keep], z[keep], block[keep])


def centres_in_place(y, z, block):
    y -= y.mean()
    return neyman(y, z, block)


def sorts_in_place(y, z, block):
    order = np.argsort(block, kind="stable")
    y[:], z[:], block[:] = y[order], z[order], block[order]
    return neyman(y, z, block)


def narrow_counts(t, c, n):
    size = np.int32(len(t) + len(c))
    return size * size / n**2


def falls_back_to_pairs(y, z, block):
    return neyman(y, z, block) or pairs(y, z, block)


def raw_unified(y, z, block):
    d, sizes, _ = effects(y, z, block)
    ratio = sizes**2 / (len(y) - 2 * sizes)
    return ratio @ (d - sizes @ d / len(y)) ** 2 / (len(y) + ratio.sum())


def unweighted_centre(y, z, block):
    d, sizes, _ = effects(y, z, block)
    return unified(d, sizes, centre=d.mean())


def treated_only(y, z, block):
    return (
        sum((len(t) + len(c)) ** 2 * t.var(ddof=1) * (1 / len(t) + 1 / len(c)) for t, c in arms(y, z, block))
        / len(y) ** 2
    )


def one_treated_only(y, z, block):
    _, sizes, treated = effects(y, z, block)
    return None if ((sizes - treated == 1) & (treated > 1)).any() else hybrid(y, z, block)


def one_pass(x):
    return (x @ x - len(x) * x.mean() ** 2) / (len(x) - 1)


def jittered(y, z, block, random=np.random.default_rng(0)):  # noqa: B008
    return neyman(y + random.normal(scale=1e-3, size=len(y)), z, block)


def clipped(x):
    return np.clip(x, *np.quantile(x, [0.05, 0.95])).var(ddof=1)


BIG = {"matches": "big_block", "designs": "big"}
CONSERVATIVE = {"is_": "conservative"}

#: Each faulty function, the options of the guard, and the check that must catch it.
WRONG = {
    "divides by n": (lambda *data: neyman(*data, variance=np.var), BIG, "matches"),
    "standard error": (lambda *data: neyman(*data) ** 0.5, BIG, "matches"),
    "weights not squared": (lambda *data: neyman(*data, weight=lambda t, c, n: (len(t) + len(c)) / n), BIG, "matches"),
    "pooled variance": (pooled, BIG, "matches"),
    "blocks ignored": (lambda y, z, block: neyman(y, z, 0 * block), BIG, "matches"),
    "outcomes truncated": (lambda y, z, block: neyman(np.trunc(y), z, block), BIG, "matches"),
    "single precision": (lambda y, z, block: neyman(y.astype(np.float32), z, block), BIG, "matches"),
    "duplicates dropped": (
        lambda *data: neyman(*data, variance=lambda x: np.var([*set(x)] * (1 + (len(set(x)) == 1)), ddof=1)),
        BIG,
        "matches",
    ),
    "unweighted centre": (unweighted_centre, {"matches": "small_p"}, "matches"),
    "n - n_k": (lambda *data: unified(*effects(*data)[:2], two=1), {"matches": "small_p"}, "matches"),
    "shares not squared": (lambda *data: hybrid(*data, power=1), {"matches": "hybrid_p"}, "matches"),
    "declines one control": (one_treated_only, {"matches": "hybrid_p"}, "matches"),
    "a thousandth too small": (lambda *data: 0.999 * hybrid(*data), CONSERVATIVE, "conservative"),
    "pairs formula on all blocks": (falls_back_to_pairs, CONSERVATIVE, "conservative"),
    "winsorised, so not quadratic": (lambda *data: neyman(*data, variance=clipped), CONSERVATIVE, "conservative"),
    "inflated": (
        lambda *data: 1.001 * hybrid(*data),
        {"is_": "unbiased_if_constant_effect"},
        "unbiased_if_constant_effect",
    ),
    "dominant block unchecked": (raw_unified, CONSERVATIVE, "valid_result"),
    "assumes sorted rows": (assumes_sorted_rows, BIG, "row_order"),
    "assumes aligned pairs": (assumes_aligned_pairs, {"matches": "small_s", "designs": "pairs"}, "row_order"),
    "assumes consecutive labels": (assumes_consecutive_labels, BIG, "block_labels"),
    "treated variance for both arms": (treated_only, CONSERVATIVE | {"designs": "big"}, "swapped_arms"),
    "a floor on the variance": (lambda *data: max(neyman(*data), 1e-12), BIG, "scale"),
    "one-pass variance": (lambda *data: neyman(*data, variance=one_pass), BIG, "offset"),
    "32-bit counts": (lambda *data: neyman(*data, weight=narrow_counts), BIG, "large_blocks"),
    "centres in place": (centres_in_place, BIG, "input_unchanged"),
    "sorts in place": (sorts_in_place, BIG, "input_unchanged"),
    "jittered": (jittered, BIG, "repeatable"),
}
