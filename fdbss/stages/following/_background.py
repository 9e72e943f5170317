"""The background: what sounds on when nobody speaks."""

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, running_extreme, total_power
from fdbss._numerics.spatial import outer_sums, trace
from fdbss._types import Array
from fdbss.stages.following._bands import blurred

_STEADY_SECONDS = 8
_ABOVE_LEAST = 12
_PAUSE_POWER = 10
_MARGIN = 1.6  # its peaks would otherwise pass for speech
_MEMORY_SECONDS = 2
_NEAR_SHARES, _ONE_BIN_DOUBT, _LEAST_BELIEF = (0.28, 0.42), 0.25, 0.03
_NEAR_BINS = 401
_SWELL_SECONDS, _SWELL_BANDS = 0.4, 7  # over which a crowd or a clatter raises the noise as one
_SWELL_MARGIN, _MOST_SWELL = 1.2, 8


def quiet_cells(energy: Array, block: int, frame_seconds: float) -> tuple[Array, Array]:
    """Which cells of ``(frames, bins)`` hold background alone, and its least level per block.

    That level is the highest that the smoothed energy stays above for eight seconds on end, which
    follows a fan that is switched on or off without lag.
    """
    smooth = blurred(blurred(energy, 1, 0.5), 0.5) / 8
    # Digital silence says nothing about the room, and neither do the frames that touch it.
    silent = blurred(blurred((energy.max(axis=1, keepdims=True) <= 1e-12) * 1.0, 1), 1)[:, 0] > 0
    smooth[silent] = np.inf
    by_block = smooth.reshape(-1, block, energy.shape[1])
    reach = min(round(_STEADY_SECONDS / 2 / (block * frame_seconds)), (len(by_block) - 1) // 2)
    lowest = running_extreme(by_block.min(axis=1), reach, np.minimum)
    # At either end the span would be cut short.
    lowest[:reach], lowest[len(lowest) - reach :] = lowest[reach], lowest[-1 - reach]
    least = running_extreme(np.nan_to_num(lowest, posinf=0), reach, np.maximum)
    return (by_block < _ABOVE_LEAST * least[:, None]).reshape(energy.shape), least


def background(spectra: Array, block: int, frame_seconds: float) -> Array:
    """The covariance of the quiet cells nearby, packed as ``(blocks, M², bins)``."""
    mics, _, bins = spectra.shape
    quiet, least = quiet_cells(total_power(spectra), block, frame_seconds)
    # Averaged relative to the least level, so that a change of level is not smeared.
    # A faint cell in the midst of speech is more often speech than one in a pause.
    trust = quiet * (quiet.mean(axis=1, keepdims=True, dtype=np.float32) ** _PAUSE_POWER + 1e-6)
    relative = trust / (np.repeat(least, block, axis=0) + TINY)
    sums = outer_sums(spectra, relative, block)
    apart = np.abs(np.arange(len(sums))[:, None] - np.arange(len(sums))) * block * frame_seconds
    kernel = (np.exp(-apart / _MEMORY_SECONDS) + 0.02).astype(np.float32)
    counts = kernel @ trust.reshape(-1, block, bins).sum(axis=1)
    means = (kernel @ sums.reshape(len(sums), -1)).reshape(-1, mics**2, bins)
    # The troughs of unbroken speech also have a least level, but few cells lie near it.
    shares = kernel @ quiet.reshape(-1, block, bins).mean(axis=1) / kernel.sum(axis=1)[:, None]
    around = np.pad(shares.T, ((_NEAR_BINS // 2,) * 2, (0, 0)), "reflect")
    around = moving_sum(around, _NEAR_BINS)[_NEAR_BINS // 2 :][:bins].T / _NEAR_BINS
    near = np.maximum(around, shares - _ONE_BIN_DOUBT)
    least = least * np.interp(near, _NEAR_SHARES, (_LEAST_BELIEF, 1))
    return np.asarray(_MARGIN * means * (least / (counts + 1e-9))[:, None], np.float32)


def swells(spectra: Array, noise: Array, shares: Array, frame_seconds: float) -> Array:
    """By how much the noise exceeds the steady ``noise`` in each cell, ``(frames, bins)``.

    That is its mean over the cells nearby, as far as their ``shares`` make them noise.
    """
    steady = np.repeat(trace(noise), len(shares) // len(noise), axis=0) + TINY
    excess = np.minimum(total_power(spectra), 3 * _MOST_SWELL * steady) / steady
    frames, bins = round(_SWELL_SECONDS / frame_seconds) | 1, shares.shape[1] // _SWELL_BANDS | 1
    above, among = (moving_sum(moving_sum(x, frames).T, bins).T for x in (shares * excess, shares))
    most = float(
        np.interp(shares.mean(), _NEAR_SHARES, (1, _MOST_SWELL))
    )  # or it would take speech
    return np.asarray(np.clip(_SWELL_MARGIN * above / (among + 1e-3), 1, most))


def at_another_window(noise: Array, blocks: int, bins: int) -> Array:
    """The same background on other frames. Long ones never fall wholly within a pause."""
    factor = (bins - 1) / (noise.shape[2] - 1)
    when, which = np.arange(blocks) * len(noise) // blocks, np.rint(np.arange(bins) / factor)
    return np.asarray(factor * noise[when][..., which.astype(int)])
