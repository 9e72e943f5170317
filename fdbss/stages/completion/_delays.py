"""Delays between microphones, from relative transfer functions."""

import numpy as np

from fdbss._numerics.algebra import TINY, peak_offset
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Array

_OVERSAMPLING = 4


@takes_any_array
def estimate_delays(rtfs: Array, active: Array, window: int) -> Array:
    """``τ_k = argmax_τ ± Re Σ_f (h_k / |h_k|) e^(2πifτ/window)``, in samples and fractions.

    ``rtfs`` is ``(talkers, active bins)``. A positive delay means that the second microphone
    hears the talker later. The sign, one for all talkers, allows for opposite polarity.
    """
    return strongest_delays(rtfs / (np.abs(rtfs) + TINY), active, window)


def strongest_delays(cross: Array, active: Array, window: int) -> Array:
    """As :func:`estimate_delays`, with each bin weighted by its magnitude."""
    size = _OVERSAMPLING * window
    phases = np.zeros((len(cross), size // 2 + 1), np.complex64)
    phases[:, active] = cross
    correlation = np.fft.irfft(phases)
    if -correlation.min(axis=1).sum() > correlation.max(axis=1).sum():
        correlation = -correlation
    peak = correlation.argmax(axis=1)
    vertex = peak_offset(*np.take_along_axis(correlation, (peak[:, None] + [-1, 0, 1]) % size, 1).T)
    delays: Array = ((peak + size // 2) % size - size // 2 + vertex) / _OVERSAMPLING
    return delays


def pure_delays(delays: Array, bins: Array, window: int) -> Array:
    """``e^(−2πifτ/window)``, ``(talkers, bins)``."""
    return np.asarray(np.exp(-2j * np.pi * np.outer(delays, bins) / window))
