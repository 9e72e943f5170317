"""Spatial evidence for the order of a bin's sources: how well each fits each talker's delay.

The delays are found without regard to that order, by which any delay could be made to fit.
"""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._numerics.delays import OVERSAMPLING, Correlation
from fdbss._types import Array

_GRID_HZ = 15.625  # which allows delays of up to 32 ms either way
_CHANCE = 4  # standard deviations that the weakest talker's peak must exceed


def bearing_match(mixing: Array, frequencies: Array) -> Array:
    """``(bins, rows, talkers)``: the cosine between each row's phase and each talker's.

    It is zero if no delays stand out, as between channels that are not microphones.
    """
    cross = mixing[:, -1] * mixing[:, 0].conj()
    phases = cross / (np.abs(cross) + TINY)
    spacing = max(_GRID_HZ, float(np.abs(frequencies).max()) / 1024)
    cells = np.rint(np.abs(frequencies) / spacing).astype(int)
    size = 2 * OVERSAMPLING << int(cells.max()).bit_length()
    together = phases.sum(axis=1)
    real, imag = (
        np.bincount(cells, part, size // 2 + 1) for part in (together.real, together.imag)
    )
    correlation, talkers = Correlation(real + 1j * imag), mixing.shape[2]
    lags, heights = correlation.peaks(talkers)
    if len(lags) < talkers or heights[-1] <= _CHANCE * correlation.values.std():
        return np.zeros((len(mixing), talkers, talkers), np.float32)
    turns = 2 * np.pi * np.outer(frequencies, lags / (size * spacing))
    return np.asarray(np.cos((np.angle(cross)[:, :, None] + turns[:, None]).astype(np.float32)))
