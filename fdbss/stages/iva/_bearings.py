"""Spatial evidence for the order of a bin's sources: how well each fits each talker's delay.

The delays are found without regard to that order, by which any delay could be made to fit.
"""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array

_GRID_HZ, _OVERSAMPLING = 15.625, 4
_CHANCE = 4  # standard deviations that the weakest talker's peak must exceed


def bearing_match(mixing: Array, frequencies: Array) -> Array:
    """``(bins, rows, talkers)``: the cosine between each row's phase and each talker's.

    It is zero if no delays stand out, as between channels that are not microphones.
    """
    cross = mixing[:, -1] * mixing[:, 0].conj()
    phases = cross / (np.abs(cross) + TINY)
    spacing = max(_GRID_HZ, float(np.abs(frequencies).max()) / 1024)
    cells = np.rint(np.abs(frequencies) / spacing).astype(int)
    size = 2 * _OVERSAMPLING << int(cells.max()).bit_length()
    together = phases.sum(axis=1)
    real, imag = (
        np.bincount(cells, part, size // 2 + 1) for part in (together.real, together.imag)
    )
    correlation = np.fft.irfft(real + 1j * imag)
    is_peak = (correlation > np.roll(correlation, 1)) & (correlation > np.roll(correlation, -1))
    heights = np.where(is_peak, correlation, 0)
    peaks = np.argsort(-heights)[: mixing.shape[2]]
    if len(peaks) < mixing.shape[2] or heights[peaks[-1]] <= _CHANCE * correlation.std():
        return np.zeros((len(mixing), *(mixing.shape[2],) * 2), np.float32)
    turns = 2 * np.pi * np.outer(frequencies, np.fft.fftfreq(size, spacing)[peaks])
    return np.asarray(np.cos((np.angle(cross)[:, :, None] + turns[:, None]).astype(np.float32)))
