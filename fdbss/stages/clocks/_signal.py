"""A recorder's sound at a low rate, and the lag between two pieces of sound."""

from typing import Protocol

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._recording import faded
from fdbss._types import Array

RATE = 8000


class Signal(Protocol):
    """Mono at ``RATE``, of any length."""

    @property
    def samples(self) -> int: ...

    def read(self, start: int, count: int) -> Array:
        """Float32, with zeros outside the signal."""
        ...


def phase_correlation(first: Array, second: Array, low: int, high: int) -> Array:
    """GCC-PHAT, for ``second`` being from ``low`` up to ``high`` samples late."""
    size = 1 << (len(first) + max(-low, high)).bit_length()
    # Cut off hard, any two pieces would share a click at either end.
    pieces = [faded(x / (np.abs(x).max() + TINY), 1 + len(x) // 32) for x in (first, second)]
    spectra = np.fft.rfft(pieces, size, norm="ortho")
    cross = spectra[1] * spectra[0].conj()
    magnitude = np.abs(cross)
    cross /= magnitude + 1e-3 * magnitude.mean() + TINY
    return np.asarray(np.fft.irfft(cross)[np.arange(low, high)])


def peak_of(correlation: Array) -> tuple[int, float]:
    """Where the largest magnitude is, and how many standard deviations it reaches."""
    magnitude = np.abs(correlation)
    return int(magnitude.argmax()), float(magnitude.max() * 0.6745 / (np.median(magnitude) + TINY))


def strongest_lag(pairs: list[Array], low: int, high: int) -> tuple[int, float]:
    """The lag in samples over pieces ``(2, samples)``, and its strength as in :func:`peak_of`."""
    each = np.array([phase_correlation(a, b, low, high) for a, b in pairs])
    # Two clicks can meet by chance in one piece, so each lag does without its best.
    best = np.take_along_axis(each, np.abs(each).argmax(axis=0)[None], 0)[0]
    place, strength = peak_of(each.sum(axis=0) - best * (len(each) > 1))
    return low + place, strength
