"""First masks from the talkers' delays, where they all talk at once and outnumber microphones."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import shares_of
from fdbss._types import Array, FrameSpectra


def steered_masks(spectra: FrameSpectra, delays_ms: Array, bands: Bands) -> Array:
    """``(talkers, frames, bins)``: each cell goes to the talkers whose delay its phase fits."""
    radians = 2 * np.pi * np.arange(spectra.shape[2]) * bands.sample_rate / bands.window / 1000
    turns = np.outer(delays_ms, radians).astype(np.float32)[:, None]
    fit = np.cos(np.angle(spectra[-1] * spectra[0].conj()) + turns)
    loudness = np.sqrt(np.abs(spectra[0]))
    if np.vdot(fit.sum(axis=0), loudness) < 0:  # the microphones' polarities differ
        fit = -fit
    return shares_of(np.exp(tuned.PHASE_NATS * fit))
