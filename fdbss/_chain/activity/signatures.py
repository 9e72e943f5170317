"""Describe each moment of a recording by where its sound comes from.

Spectra are ``(microphones, frames, bins)``. Nothing here needs a delay between the microphones.
"""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.transform.bands import BLOCK, Bands, blurred
from fdbss._numerics.algebra import (
    TINY,
    evenly_spread,
    moving_sum,
    squared,
    total_power,
    unit_rows,
)
from fdbss._numerics.delays import phase_transform
from fdbss._numerics.loudness import level_quantile, noise_floor
from fdbss._numerics.spatial import outer_sums, trace, unpack, whitened_covariances
from fdbss._types import Array, Bins, FrameSpectra, Packed, Whitener

# Saved filters depend on these.
SIGNATURE_BINS = 256  # up to 4 kHz, where an echo's pattern outlasts a small movement
SIGNATURE_MICROPHONES = 4  # more add time, and tell no more places apart
_SIGNATURE_HZ = (125, 7000)  # rumble lies below, and little speech above
_SMOOTHED_BINS = 33  # or the whitener would cancel the echoes of whoever speaks most
_WHITENER_LOADING = 0.03  # whitening in full would blow one talker's movements up to two talkers


@dataclass(frozen=True, eq=False)
class Cells:
    """Every second bin of a few microphones, with the first and the last."""

    spectra: FrameSpectra
    energy: Array  # (frames, bins)
    weights: Array  # from 0 in the background to 1 in clear sound
    bins: Bins  # which they are, in steps of two
    powers: Array  # (frames, every microphone): of the clear sound

    @classmethod
    def of(cls, spectra: FrameSpectra, bands: Bands) -> "Cells":
        bins = _bins(bands)
        every = np.ascontiguousarray(spectra[..., bins[0] : bins[-1] + 1 : 2])
        energy, mics = total_power(every) + TINY, evenly_spread(len(every), SIGNATURE_MICROPHONES)
        smooth = blurred(energy, 0, 0.5) / 2
        quiet = np.repeat(noise_floor(smooth, bands.frame_seconds, BLOCK), BLOCK, axis=0)
        loud = level_quantile(smooth, 0.88)
        weights = (energy / (energy + 12 * quiet)) ** 2 * (energy / (energy + 0.01 * loud))
        powers = np.array([np.vecdot(squared(mic), weights) for mic in every]).T
        cells = every if len(mics) == len(every) else every[mics]
        return cls(cells, energy, weights, bins // 2, powers)

    def phases(self) -> Array:
        """``(frames, bins)``: the last microphone's against the first's, sized by the weights."""
        return phase_transform(self.spectra[-1] * self.spectra[0].conj(), weights=self.weights)

    def whitener(self) -> Whitener:
        """``(bins, M, M)``. It takes out what all places have in common."""
        low = np.s_[..., :SIGNATURE_BINS]
        weights = self.weights[low] / self.energy[low]
        products = outer_sums(self.spectra[low], weights, 4 * BLOCK).sum(axis=0)
        mean = products / (trace(products) + TINY)
        smoothed = unpack(moving_sum(mean.T, _SMOOTHED_BINS).T / _SMOOTHED_BINS)
        loaded = smoothed + _WHITENER_LOADING * np.eye(smoothed.shape[1])
        return np.linalg.inv(np.linalg.cholesky(loaded)).astype(np.complex64)

    def signatures(self, whitener: Whitener, frames: int = 1) -> Array:
        """For each run of ``frames``, the mean of ``z zᴴ − I/M``, for whitened unit vectors ``z``.

        It holds the direct sound and the pattern of the echoes, which differs from seat to seat.
        The result is ``(runs, values)``, in rows of unit length.
        """
        if len(self.spectra) == 1:
            return np.zeros((len(self.weights) // frames, 0), np.float32)
        cells = self.spectra[..., :SIGNATURE_BINS]
        weights = self.weights[:, :SIGNATURE_BINS]
        return folded(whitened_covariances(cells, weights, whitener, frames))


def folded(products: Packed) -> Array:
    """``(rows, M², bins)`` as unit rows. More microphones get coarser bins, and no more values."""
    together = products.shape[1] // 4
    whole = products.shape[2] // together * together
    coarse = sum(products[..., first:whole:together] for first in range(together))
    return unit_rows(np.reshape(coarse, (len(products), products.shape[1] * whole // together)))


def signature_shape(sample_rate: int, microphones: int) -> tuple[int, int, int]:
    """How many bins and microphones a signature is made from, and how many values it has."""
    bins = min(len(_bins(Bands(sample_rate))), SIGNATURE_BINS)
    mics = min(microphones, SIGNATURE_MICROPHONES)
    return bins, mics, folded(np.zeros((0, mics**2, bins))).shape[1] if mics > 1 else 0


def summed(values: Array, frames: int) -> Array:
    return (
        values
        if frames == 1
        else values.reshape(len(values) // frames, frames, *values.shape[1:]).sum(axis=1)
    )


def _bins(bands: Bands) -> Bins:
    low, high = (bands.bin_at(hertz) // 2 * 2 for hertz in _SIGNATURE_HZ)
    return np.arange(low, min(high, round(0.45 * bands.window)), 2)
