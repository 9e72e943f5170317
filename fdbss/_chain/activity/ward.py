"""Ward's clustering, with weights. SciPy's has none, and takes longer to import than a run."""

import numpy as np

from fdbss._types import Array

_AT_ONCE = 256  # a long recording's rows are clustered in runs, and then those clusters


def ward(points: Array, weights: Array, clusters: int) -> Array:
    """Merge the pair that adds least to the weighted variance, down to that many clusters."""
    count = len(points)
    if count > _AT_ONCE:
        runs = np.array_split(np.arange(count), -(-count // _AT_ONCE))
        parts = [ward(points[run], weights[run], 2 * clusters) for run in runs]
        parts = [part == np.c_[: 2 * clusters] for part in parts]
        shares = [part * weights[run] for part, run in zip(parts, runs, strict=True)]
        sizes = np.concatenate([share.sum(axis=1) for share in shares])
        sums = np.vstack([share @ points[run] for share, run in zip(shares, runs, strict=True)])
        within = np.concatenate(
            [2 * clusters * n + part.argmax(axis=0) for n, part in enumerate(parts)]
        )
        return np.asarray(ward(sums / sizes[:, None], sizes, clusters)[within])
    sizes, labels, products = weights.astype(float), np.arange(count), points @ points.T
    costs = products.diagonal()[:, None] + products.diagonal() - 2 * products
    costs = costs * np.outer(sizes, sizes) / (sizes[:, None] + sizes)
    np.fill_diagonal(costs, np.inf)
    for _ in range(count - clusters):
        kept, gone = divmod(int(costs.argmin()), count)
        row = (sizes[kept] + sizes) * costs[kept] + (sizes[gone] + sizes) * costs[gone]
        sizes[kept] += sizes[gone]
        costs[kept] = costs[:, kept] = (row - sizes * costs[kept, gone]) / (sizes[kept] + sizes)
        costs[gone] = costs[:, gone] = np.inf
        labels[labels == gone] = kept
    return np.unique(labels, return_inverse=True)[1]
