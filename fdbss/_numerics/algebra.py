"""Algebra on stacks of small matrices.

LAPACK's cost per call dwarfs a 2×2 problem, so those are written out. Results are in Fortran
order, which makes the long stack axis NumPy's inner loop.
"""

import numpy as np

from fdbss._numerics import core
from fdbss._types import Array

TINY = 1e-30  # guards 0/0 on data that is already scaled to unit level
_SINGULAR = 1e-13


def squared(values: Array) -> Array:
    """``|values|²``."""
    if _suits_core(values):
        return total_power(values[None])
    result: Array = np.square(values.real)
    result += np.square(values.imag)
    return result


def total_power(spectra: Array) -> Array:
    """``|spectra|²``, summed over the first axis."""
    if not _suits_core(spectra[0]) or not spectra.flags.c_contiguous:
        return np.asarray(squared(spectra).sum(axis=0))
    power = np.empty(spectra.shape[1:], np.float32)
    core.kernels.total_power(spectra.reshape(len(spectra), -1), power.reshape(-1))
    return power


def scale_bins(spectra: Array, gains: Array) -> None:
    """In place, by real gains along the last axis. NumPy would make them complex first."""
    parts = spectra.view(spectra.real.dtype)
    parts *= np.repeat(gains, 2, axis=-1)


def _suits_core(values: Array) -> bool:
    single = values.dtype == np.complex64 and values.flags.c_contiguous
    return bool(core.kernels and single and values.size >= core.LANES)


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def multiply(left: Array, right: Array) -> Array:
    """``left @ right``."""
    if max(*left.shape[-2:], right.shape[-1]) > 2:
        return left @ right
    left, right = np.asfortranarray(left), np.asfortranarray(right)
    product: Array = np.multiply(left[..., :1], right[..., :1, :], order="F")
    if left.shape[-1] == 2:
        product += np.multiply(left[..., 1:], right[..., 1:, :], order="F")
    return product


def apply_rows(rows: Array, spectra: Array) -> Array:
    """``rows @ spectra`` in the spectra's precision, for rows ``(bins, outputs, channels)``."""
    return np.asarray(np.ascontiguousarray(rows, spectra.dtype) @ spectra)


def determinant(matrices: Array) -> Array:
    if matrices.shape[-1] != 2:
        return np.asarray(np.linalg.det(matrices))
    diagonal: Array = matrices[..., 0, 0] * matrices[..., 1, 1]
    return np.asarray(diagonal - matrices[..., 0, 1] * matrices[..., 1, 0])


def inverse(matrices: Array) -> Array:
    """The inverse; the pseudo-inverse only where a matrix is singular to rounding."""
    size = matrices.shape[-1]
    if size > 2:
        try:
            return np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            return np.linalg.pinv(matrices, _SINGULAR)
    if size == 1:
        return 1 / np.where(matrices == 0, np.inf, matrices)
    det = determinant(matrices)
    singular = np.abs(det) <= _SINGULAR * np.abs(matrices[..., 0, 0] * matrices[..., 1, 1])
    scale = 1 / np.where(singular, 1, det)
    result = np.empty(matrices.shape, scale.dtype, order="F")
    result[..., 0, 0], result[..., 0, 1] = scale * matrices[..., 1, 1], -scale * matrices[..., 0, 1]
    result[..., 1, 0], result[..., 1, 1] = -scale * matrices[..., 1, 0], scale * matrices[..., 0, 0]
    if singular.any():
        result[singular] = np.linalg.pinv(matrices[singular], 10 * _SINGULAR)
    return result


def sandwich(rows: Array, middle: Array) -> Array:
    """``rows @ middle @ rowsᴴ``."""
    return multiply(multiply(rows, middle), adjoint(rows))


def moving_sum(values: Array, width: int) -> Array:
    """Sum over ``width`` (odd) neighbours along the first axis; the ends are repeated."""
    half, count = width // 2, len(values)
    spans = values[np.clip(np.arange(-half, count + half), 0, count - 1)]
    total: Array = spans[:count].copy()
    # Sums over 2, 4, 8... neighbours, added as the binary digits of the width say.
    covered, span = 1, 1
    while 2 * span <= width:
        spans = spans[:-span] + spans[span:]
        span *= 2
        if width & span:
            total += spans[covered : covered + count]
            covered += span
    return total


def running_extreme(values: Array, reach: int, pick: np.ufunc) -> Array:
    """``np.minimum`` or ``np.maximum`` over ``reach`` neighbours either way along the first axis.

    >>> running_extreme(np.array([3, 1, 4, 1, 5]), 1, np.maximum).tolist()
    [3, 4, 4, 5, 5]
    """
    nearby = values[np.clip(np.arange(-reach, len(values) + reach), 0, len(values) - 1)]
    span = 1
    while span <= 2 * reach:  # by doubling
        step = min(span, 2 * reach + 1 - span)
        nearby = pick(nearby[:-step], nearby[step:])
        span += step
    return np.asarray(nearby)


def weighted_quantile(values: Array, weights: Array, share: float) -> Array:
    """Along the last axis: the least value at which that share of the weight is reached.

    >>> float(weighted_quantile(np.array([3.0, 1.0, 2.0]), np.array([6, 1, 1]), 0.5))
    3.0
    """
    order = np.argsort(values)
    so_far = np.cumsum(np.take_along_axis(weights, order, -1), axis=-1)
    rank = (so_far < share * so_far[..., -1:]).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, rank, -1), -1)[..., 0]


def peak_offset(before: Array, at: Array, after: Array) -> Array:
    """How far from its middle sample a parabola through three samples peaks, in samples.

    >>> float(peak_offset(*np.array([1.0, 3.0, 3.0])))
    0.5
    """
    return np.asarray(0.5 * (after - before) / (2 * at - before - after + TINY))


def evenly_spread(count: int, most: int) -> Array:
    """At most ``most`` of ``count`` indices, with the first and the last.

    >>> evenly_spread(10, 4).tolist(), evenly_spread(2, 4).tolist()
    ([0, 3, 6, 9], [0, 1])
    """
    if count <= most:
        return np.arange(count)
    return np.linspace(0, count - 1, most).round().astype(int)


def best_pairing(scores: Array) -> Array:
    """A column for each row, none twice, with the highest sum. For up to a dozen columns.

    >>> best_pairing(np.array([[5, 4], [4, 1]])).tolist()
    [1, 0]
    """
    best: dict[frozenset[int], tuple[float, tuple[int, ...]]] = {frozenset(): (0.0, ())}
    for row in scores.tolist():
        before, best = best, {}
        for used, (total, columns) in before.items():
            for column in set(range(len(row))) - used:
                option = (total + row[column], (*columns, column))
                best[used | {column}] = max(best.get(used | {column}, option), option)
    return np.array(max(best.values())[1], int)


def unit_mean(power: Array) -> Array:
    """Scale, in place, to a mean of one over the frames."""
    frames = power.shape[-1]
    mean = power.reshape(-1, frames) @ np.full(frames, 1 / frames, power.dtype)
    power *= (1 / (mean + TINY)).reshape(*power.shape[:-1], 1)
    return power


def shares_of(values: Array, axis: int = 0) -> Array:
    """Scaled to a sum of one over the ``axis``; zero where all are."""
    return np.asarray(values * (1 / (np.add.reduce(values, axis, keepdims=True) + TINY)))


def unit_rows(rows: Array) -> Array:
    """At unit length along the last axis."""
    return np.asarray(rows / (np.sqrt(np.vecdot(rows, rows).real)[..., None] + 1e-12))


def sigmoid(log_odds: Array) -> Array:
    """The chance that has those log odds."""
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))
