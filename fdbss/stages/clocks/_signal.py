"""A recorder's sound at a low rate, and the lag between two pieces of sound."""

from typing import Protocol

import numpy as np

from fdbss._numerics.algebra import TINY, scale_bins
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
    """For ``second`` being from ``low`` up to ``high`` samples late."""
    return np.asarray(phase_correlations(np.array([first, second]), 0, low, high)[1])


def phase_correlations(audio: Array, reference: int, low: int, high: int) -> Array:
    """GCC-PHAT (Knapp and Carter, 1976) of each channel against the ``reference``."""
    size = 1 << (audio.shape[1] + max(-low, high)).bit_length()
    # Cut off hard, any two pieces would share a click at either end.
    peaks = np.abs(audio).max(axis=1, keepdims=True) + TINY
    spectra = np.fft.rfft(faded(audio / peaks, 1 + audio.shape[1] // 32), size, norm="ortho")
    cross = spectra * spectra[reference].conj()
    magnitude = np.abs(cross)
    scale_bins(cross, 1 / (magnitude + 1e-3 * magnitude.mean(axis=1, keepdims=True) + TINY))
    return np.asarray(np.fft.irfft(cross)[:, np.arange(low, high)])


def peak_of(correlation: Array) -> tuple[int, float]:
    """Where the largest magnitude is, and how many standard deviations it reaches."""
    magnitude = np.abs(correlation)
    return int(magnitude.argmax()), float(magnitude.max() * 0.6745 / (np.median(magnitude) + TINY))


def strongest_lags(
    pieces: list[Array], reference: int, low: int, high: int
) -> list[tuple[int, float]]:
    """Each channel's lag in samples over all pieces, and its strength as in :func:`peak_of`."""
    each = np.array([phase_correlations(piece, reference, low, high) for piece in pieces])
    # Two clicks can meet by chance in one piece, so each lag does without its best.
    best = np.take_along_axis(each, np.abs(each).argmax(axis=0)[None], 0)[0]
    peaks = map(peak_of, each.sum(axis=0) - best * (len(each) > 1))
    return [(low + place, strength) for place, strength in peaks]
