"""The search for a delay: generalised cross-correlation (Knapp and Carter, 1976)."""

from copy import copy

import numpy as np

from fdbss._numerics.algebra import TINY, peak_offset, scale_bins
from fdbss._recording import faded
from fdbss._types import Array, Audio, Bins

OVERSAMPLING = 4  # a parabola fits the peak well on a grid this much finer than the samples


class Correlation:
    """That of cross-spectra ``(..., bins)``, on ``size`` circular lags. Lags count its points."""

    def __init__(self, cross: Array, size: int | None = None) -> None:
        self.values: Array = np.fft.irfft(cross, size)
        self.size = self.values.shape[-1]

    @property
    def lags(self) -> Array:
        return np.fft.fftfreq(self.size, 1 / self.size)

    def peak(self) -> tuple[Array, Array]:
        """The lag of each row's highest point, with its fraction, and that point's height."""
        highest = self.values.argmax(axis=-1)
        around = (highest[..., None] + [-1, 0, 1]) % self.size
        before, at, after = np.take_along_axis(self.values, around, -1).T
        whole = (highest + self.size // 2) % self.size - self.size // 2
        return whole + peak_offset(before, at, after), at

    def peaks(self, count: int) -> tuple[Array, Array]:
        """The lags and the heights of a single row's highest local maxima."""
        values = self.values
        heights = np.where(
            (values > np.roll(values, 1)) & (values > np.roll(values, -1)), values, 0
        )
        highest = np.argsort(-heights)[:count]
        return self.lags[highest], heights[highest]


def phase_transform(cross: Array, floor: Array | float = TINY, weights: Array | float = 1) -> Array:
    """PHAT, in place: the magnitudes well above the ``floor`` become the ``weights``."""
    scale_bins(cross, weights / (np.abs(cross) + floor))
    return cross


def strongest_delays(cross: Array, bins: Bins, window: int) -> Array:
    """In samples, for cross-spectra ``(rows, those bins)``. All rows share one polarity."""
    return peak_delays(upright_correlation(cross, bins, window))


def peak_delays(upright: Correlation) -> Array:
    """Each row's, in samples."""
    return upright.peak()[0] / OVERSAMPLING


def commonest_delays(upright: Correlation, count: int) -> Array:
    """So many peaks in the histogram of those, weighted by their power, in falling order."""
    values, histogram = upright.values, copy(upright)
    counts = np.bincount(values.argmax(axis=1), values.max(axis=1) ** 2, upright.size)
    histogram.values = counts + (np.roll(counts, 1) + np.roll(counts, -1)) / 2
    return np.asarray(np.sort(histogram.peaks(count)[0])[::-1] / OVERSAMPLING)


def upright_correlation(cross: Array, bins: Bins, window: int) -> Correlation:
    """Oversampled, and in the polarity that makes the rows' peaks positive."""
    spectra = np.zeros((len(cross), OVERSAMPLING * window // 2 + 1), np.complex64)
    spectra[:, bins] = cross
    correlation = Correlation(spectra)
    if -correlation.values.min(axis=1).sum() > correlation.values.max(axis=1).sum():
        correlation.values *= -1
    return correlation


def phase_correlations(audio: Audio, reference: int, low: int, high: int) -> Array:
    """GCC-PHAT, ``(channels, lags)``, from ``low`` to ``high`` samples after the ``reference``."""
    size = 1 << (audio.shape[1] + max(-low, high)).bit_length()
    # Cut off hard, any two signals would share a click at either end.
    peaks = np.abs(audio).max(axis=1, keepdims=True) + TINY
    spectra = np.fft.rfft(faded(audio / peaks, 1 + audio.shape[1] // 32), size, norm="ortho")
    cross = spectra * spectra[reference].conj()
    floor = 1e-3 * np.abs(cross).mean(axis=1, keepdims=True) + TINY
    return Correlation(phase_transform(cross, floor)).values[:, np.arange(low, high)]


def peak_of(correlation: Array) -> tuple[int, float]:
    """Where the largest magnitude is, and how many standard deviations it reaches."""
    magnitude = np.abs(correlation)
    return int(magnitude.argmax()), float(magnitude.max() * 0.6745 / (np.median(magnitude) + TINY))


def strongest_lags(
    chunks: list[Audio], reference: int, low: int, high: int
) -> list[tuple[int, float]]:
    """Each channel's lag in samples over all chunks, and its strength as in :func:`peak_of`."""
    each = np.array([phase_correlations(chunk, reference, low, high) for chunk in chunks])
    # Two clicks can meet by chance in one chunk, so each lag does without its best.
    best = np.take_along_axis(each, np.abs(each).argmax(axis=0)[None], 0)[0]
    peaks = map(peak_of, each.sum(axis=0) - best * (len(each) > 1))
    return [(low + place, strength) for place, strength in peaks]
