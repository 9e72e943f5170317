"""The background: what sounds on when nobody speaks."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.transform.bands import blurred
from fdbss._numerics.algebra import TINY, total_power
from fdbss._numerics.loudness import noise_floor
from fdbss._numerics.spatial import outer_sums
from fdbss._types import FrameSpectra, Packed


def background(spectra: FrameSpectra, block: int, frame_seconds: float) -> Packed:
    """The covariance of the cells near the floor, at its level: ``(blocks, M², bins)``."""
    power = blurred(total_power(spectra), 0, 0.5) / 2
    floor = noise_floor(power, frame_seconds, block)
    by_frame = np.repeat(floor, block, axis=0) + TINY
    quiet = blurred(power, 1) / 3 < tuned.QUIET_RATIO * by_frame
    # A faint cell in the midst of speech is more often speech than one in a pause.
    pause = quiet.mean(axis=1, keepdims=True, dtype=np.float32)
    trust = quiet * (pause**tuned.PAUSE_POWER + 1e-6)
    # Averaged relative to the floor, so that a change of level is not smeared.
    sums = outer_sums(spectra, trust / by_frame, block).sum(axis=0)
    # The troughs of unbroken speech also have a floor, but few cells lie near it.
    believed = np.interp(quiet.mean(axis=0), tuned.NEAR_SHARES, (0, 1))
    gains = tuned.NOISE_MARGIN * believed * floor / (trust.sum(axis=0) + 1e-12)
    return np.asarray(sums * gains[:, None], np.float32)


def at_another_window(noise: Packed, blocks: int, bins: int) -> Packed:
    """The same background on other frames. Long ones never fall wholly within a pause."""
    factor = (bins - 1) / (noise.shape[2] - 1)
    when, which = np.arange(blocks) * len(noise) // blocks, np.rint(np.arange(bins) / factor)
    return np.asarray(factor * noise[when][..., which.astype(int)])
