"""The background: what sounds on when nobody speaks."""

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, running_extreme, total_power
from fdbss._numerics.spatial import outer_sums, trace
from fdbss._types import Array, FrameSpectra, Packed
from fdbss.stages.following import _tuning as tuned
from fdbss.stages.following._bands import blurred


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
    reach = min(round(tuned.STEADY_SECONDS / 2 / (block * frame_seconds)), (len(by_block) - 1) // 2)
    lowest = running_extreme(by_block.min(axis=1), reach, np.minimum)
    # At either end the span would be cut short.
    lowest[:reach], lowest[len(lowest) - reach :] = lowest[reach], lowest[-1 - reach]
    least = running_extreme(np.nan_to_num(lowest, posinf=0), reach, np.maximum)
    return (by_block < tuned.QUIET_RATIO * least[:, None]).reshape(energy.shape), least


def background(spectra: FrameSpectra, block: int, frame_seconds: float) -> Packed:
    """The covariance of the quiet cells nearby, packed as ``(blocks, M², bins)``."""
    mics, _, bins = spectra.shape
    quiet, least = quiet_cells(total_power(spectra), block, frame_seconds)
    # Averaged relative to the least level, so that a change of level is not smeared.
    # A faint cell in the midst of speech is more often speech than one in a pause.
    pause = quiet.mean(axis=1, keepdims=True, dtype=np.float32) ** tuned.PAUSE_POWER
    trust = quiet * (pause + 1e-6)
    relative = trust / (np.repeat(least, block, axis=0) + TINY)
    sums = outer_sums(spectra, relative, block)
    apart = np.abs(np.arange(len(sums))[:, None] - np.arange(len(sums))) * block * frame_seconds
    kernel = (np.exp(-apart / tuned.NOISE_SECONDS) + 0.02).astype(np.float32)
    counts = kernel @ trust.reshape(-1, block, bins).sum(axis=1)
    means = (kernel @ sums.reshape(len(sums), -1)).reshape(-1, mics**2, bins)
    # The troughs of unbroken speech also have a least level, but few cells lie near it.
    shares = kernel @ quiet.reshape(-1, block, bins).mean(axis=1) / kernel.sum(axis=1)[:, None]
    around = np.pad(shares.T, ((tuned.NEAR_BINS // 2,) * 2, (0, 0)), "reflect")
    around = moving_sum(around, tuned.NEAR_BINS)[tuned.NEAR_BINS // 2 :][:bins].T / tuned.NEAR_BINS
    near = np.maximum(around, shares - tuned.ONE_BIN_DOUBT)
    least = least * np.interp(near, tuned.NEAR_SHARES, (0, 1))
    return np.asarray(tuned.NOISE_MARGIN * means * (least / (counts + 1e-9))[:, None], np.float32)


def noise_gains(spectra: FrameSpectra, noise: Packed, shares: Array, frame_seconds: float) -> Array:
    """By how much the noise exceeds the steady ``noise`` in each cell, ``(frames, bins)``.

    That is its mean over the cells nearby, as far as their ``shares`` make them noise.
    """
    steady = np.repeat(trace(noise), len(shares) // len(noise), axis=0) + TINY
    excess = np.minimum(total_power(spectra), 3 * tuned.MOST_SWELL * steady) / steady
    frames = round(tuned.SWELL_SECONDS / frame_seconds) | 1
    bins = shares.shape[1] // tuned.SWELL_BANDS | 1
    above, among = (moving_sum(moving_sum(x, frames).T, bins).T for x in (shares * excess, shares))
    # Where there is little noise, a swell is more likely speech.
    most = float(np.interp(shares.mean(), tuned.NEAR_SHARES, (1, tuned.MOST_SWELL)))
    return np.asarray(np.clip(tuned.SWELL_MARGIN * above / (among + 1e-3), 1, most))


def at_another_window(noise: Packed, blocks: int, bins: int) -> Packed:
    """The same background on other frames. Long ones never fall wholly within a pause."""
    factor = (bins - 1) / (noise.shape[2] - 1)
    when, which = np.arange(blocks) * len(noise) // blocks, np.rint(np.arange(bins) / factor)
    return np.asarray(factor * noise[when][..., which.astype(int)])
