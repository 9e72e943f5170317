"""The background: what sounds on when nobody speaks."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.transform.bands import blurred
from fdbss._numerics.algebra import TINY, moving_sum, shares_of, total_power
from fdbss._numerics.loudness import noise_floor
from fdbss._numerics.spatial import outer_sums, trace
from fdbss._types import Array, FrameSpectra, Packed


def background(spectra: FrameSpectra, block: int, frame_seconds: float) -> Packed:
    """The covariance of the cells nearby that lie near the floor, as ``(blocks, M², bins)``."""
    power = blurred(total_power(spectra), 0, 0.5) / 2
    floor = noise_floor(power, frame_seconds, block)
    by_frame = np.repeat(floor, block, axis=0) + TINY
    quiet = blurred(power, 1) / 3 < tuned.QUIET_RATIO * by_frame
    # A faint cell in the midst of speech is more often speech than one in a pause.
    pause = quiet.mean(axis=1, keepdims=True, dtype=np.float32)
    trust = quiet * (pause**tuned.PAUSE_POWER + 1e-6)
    # Averaged relative to the floor, so that a change of level is not smeared.
    sums = outer_sums(spectra, trust / by_frame, block)
    apart = np.abs(np.arange(len(sums))[:, None] - np.arange(len(sums))) * block * frame_seconds
    kernel = shares_of(np.exp(-apart / tuned.NOISE_SECONDS) + 0.02, axis=1).astype(np.float32)
    counts = kernel @ trust.reshape(len(sums), block, -1).sum(axis=1)
    means = (kernel @ sums.reshape(len(sums), -1)).reshape(sums.shape)
    # The troughs of unbroken speech also have a floor, but few cells lie near it.
    near = kernel @ quiet.reshape(len(sums), block, -1).mean(axis=1, dtype=np.float32)
    around = np.pad(near.T, ((tuned.NEAR_BINS // 2,) * 2, (0, 0)), "reflect")
    around = moving_sum(around, tuned.NEAR_BINS)[tuned.NEAR_BINS // 2 :][: near.shape[1]].T
    near = np.maximum(around / tuned.NEAR_BINS, near - tuned.ONE_BIN_DOUBT)
    gains = (
        tuned.NOISE_MARGIN * np.interp(near, tuned.NEAR_SHARES, (0, 1)) * floor / (counts + 1e-12)
    )
    return np.asarray(means * gains[:, None], np.float32)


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
    return np.asarray(np.clip(above / (among + 1e-3), 1, most))


def at_another_window(noise: Packed, blocks: int, bins: int) -> Packed:
    """The same background on other frames. Long ones never fall wholly within a pause."""
    factor = (bins - 1) / (noise.shape[2] - 1)
    when, which = np.arange(blocks) * len(noise) // blocks, np.rint(np.arange(bins) / factor)
    return np.asarray(factor * noise[when][..., which.astype(int)])
