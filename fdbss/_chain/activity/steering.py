"""First masks from the talkers' delays, where they all talk at once and outnumber microphones."""

import numpy as np

from fdbss._chain.activity.signatures import Cells
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import shares_of
from fdbss._numerics.delays import commonest_delays, peak_delays, upright_correlation
from fdbss._types import Array, FrameSpectra

_LEAST_DELAY_MS = 0.03  # between the outermost talkers; less is within one capsule's size
_PHASE_NATS = 8  # for a cell whose phase fits a talker's delay


def has_delays(delays_ms: Array) -> bool:
    """Capsules at one point have none, and tell directions by level."""
    return bool(np.ptp(delays_ms) > _LEAST_DELAY_MS)


def distinct_delays_ms(cells: Cells, bands: Bands, talkers: int) -> Array | None:
    ms = 1000 / bands.sample_rate
    correlation = upright_correlation(cells.phases(), cells.bins, bands.window // 2)
    if not has_delays(ms * np.quantile(peak_delays(correlation), [0.1, 0.9])):
        return None
    return ms * commonest_delays(correlation, talkers)


def steered_masks(spectra: FrameSpectra, delays_ms: Array, bands: Bands) -> Array:
    """``(talkers, frames, bins)``: each cell goes to the talkers whose delay its phase fits."""
    radians = 2 * np.pi * np.arange(spectra.shape[2]) * bands.sample_rate / bands.window / 1000
    turns = np.outer(delays_ms, radians).astype(np.float32)[:, None]
    fit = np.cos(np.angle(spectra[-1] * spectra[0].conj()) + turns)
    loudness = np.sqrt(np.abs(spectra[0]))
    if np.vdot(fit.sum(axis=0), loudness) < 0:  # the microphones' polarities differ
        fit = -fit
    return shares_of(np.exp(_PHASE_NATS * fit))
