"""The fast kernel: iterate on products of channels and never form the separated spectra.

With M channels, each bin and frame holds M² real numbers: every ``|x_i|²``, then the real and the
imaginary parts of every ``x_i x_j*`` with i < j. Output powers and weighted covariances are both
linear in them, so each half of an IVA iteration is one real BLAS product. The compiled core does
both halves in one pass.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from fdbss._numerics import core
from fdbss._numerics.algebra import TINY, moving_sum, squared, unit_mean
from fdbss._numerics.shapes import check_spectra
from fdbss._numerics.spatial import MAX_MODELLED, pack
from fdbss._types import Array, Covariance, Demixing, Spectra

_CHUNK_VALUES = 2**18  # bins are worked on in groups that stay in cache
_GROUP = 48  # bins per BLAS call where all bins share their weights
LOADING = 1e-6  # just above float32 rounding, so that covariances stay positive definite


def bin_chunks(spectra: Spectra, values: int = _CHUNK_VALUES) -> Iterator[slice]:
    """Slices of the bins whose products hold about ``values`` numbers each."""
    bins, channels, frames = spectra.shape
    step = max(1, values // (channels * channels * frames))
    return (slice(start, min(start + step, bins)) for start in range(0, bins, step))


class Products:
    """Channel products of ``spectra``, with each bin scaled to unit power."""

    def __init__(self, spectra: Spectra) -> None:
        self.bins, self.channels, self.frames = spectra.shape
        self._pairs = list(combinations(range(self.channels), 2))
        # BLAS is fastest on many small blocks whose rows start on cache lines; zeros fill them up.
        shape = (-(-self.bins // _GROUP) * _GROUP, self.channels**2, -(-self.frames // 16) * 16)
        padded = aligned(shape)
        padded[self.bins :] = padded[..., self.frames :] = 0
        self._groups = padded.reshape(-1, _GROUP * shape[1], shape[2])
        self._padded = padded[: self.bins]
        self._values = self._padded[..., : self.frames]
        for chunk in bin_chunks(spectra):
            pack(_unit_power(spectra[chunk]).swapaxes(0, 1), self._values[chunk])

    @cached_property
    def covariance(self) -> Covariance:
        """``mean_t x xᴴ``, ``(bins, channels, channels)``."""
        return self.weighted_covariances(np.ones((1, self.frames), np.float32))[:, 0]

    def power(self, demixing: Demixing) -> Array:
        """``|W x|²``, ``(bins, sources, frames)``."""
        power: Array = np.ascontiguousarray(self._coefficients(demixing)) @ self._values
        return np.abs(power, out=power)  # rounding can take a deep null below zero

    def mean_power(self, demixing: Demixing) -> Array:
        """``mean_f |W x|²``, ``(sources, frames)``."""
        groups, sources = len(self._groups), demixing.shape[1]
        rows = np.zeros((sources, groups * _GROUP, self.channels**2), np.float32)
        rows[:, : self.bins] = self._coefficients(demixing).swapaxes(0, 1)
        by_group = rows.reshape(sources, groups, -1).swapaxes(0, 1) @ self._groups
        total = by_group.sum(axis=0)[:, : self.frames]
        return np.asarray(np.abs(total) / self.bins)

    def weighted_covariances(self, weights: Array) -> Array:
        """``V_k = mean_t φ_k x xᴴ``, ``(bins, sources, channels, channels)``.

        ``weights`` is ``(bins, sources, frames)``, or ``(sources, frames)`` for all bins alike.
        """
        weights = weights.astype(np.float32, copy=False)
        if weights.ndim == 3:
            sums = weights @ self._values.swapaxes(1, 2)
        else:
            padded = aligned((len(weights), self._groups.shape[2]))
            padded[:, : self.frames], padded[:, self.frames :] = weights, 0
            sums = (self._groups @ padded.T).reshape(-1, self.channels**2, len(weights))
            sums = sums[: self.bins].swapaxes(1, 2)
        return self._matrices(sums)

    def locally_weighted(self, demixing: Demixing, neighbours: int, floor: float) -> Array:
        """The covariances with weights ``1 / (r + floor)``.

        ``r`` is ``|W x|²``, scaled to unit mean in each bin and averaged over ``neighbours`` bins.
        """
        if not core.kernels or self.channels > MAX_MODELLED:
            variance = moving_sum(unit_mean(self.power(demixing)), neighbours)
            variance += floor * neighbours
            return self.weighted_covariances(np.divide(neighbours, variance, out=variance))
        rows = np.ascontiguousarray(self._coefficients(demixing))
        mean = np.abs(rows @ self._means)
        # Rounding can hide a deep null's power, though never much of the terms that cancel in it.
        rows /= np.maximum(mean, 1e-7 * np.abs(rows) @ np.abs(self._means)) + TINY
        sums = np.empty_like(rows)
        core.kernels.local_weights(self._padded, rows, neighbours, floor, sums)
        return self._matrices(sums)

    @cached_property
    def _means(self) -> Array:
        return np.asarray(self._values @ np.full((self.frames, 1), 1 / self.frames, np.float32))

    def tiles(self) -> Array:
        """For the core: four frames of every bin together, eight rows at a time."""
        frames = self._padded.shape[2]
        rows = self._groups.reshape(-1, 8, frames // 4, 4)[: -(-self.bins * self.channels**2 // 8)]
        tiles = aligned((frames // 4, len(rows), 4, 8))
        for start in range(0, len(rows), 8):
            tiles[:, start : start + 8] = rows[start : start + 8].transpose(2, 0, 3, 1)
        return tiles

    def _matrices(self, sums: Array) -> Array:
        means = np.multiply(sums, 1 / self.frames, dtype=np.float64, order="F")
        result = np.empty((*means.shape[:2], self.channels, self.channels), complex, order="F")
        for i in range(self.channels):
            result[..., i, i] = means[..., i] * (1 + LOADING) + 1e-12
        for row, (i, j) in enumerate(self._pairs, self.channels):
            result[..., i, j] = means[..., row] + 1j * means[..., row + len(self._pairs)]
            result[..., j, i] = result[..., i, j].conj()
        return result

    def _coefficients(self, demixing: Demixing) -> Array:
        result = np.empty((*demixing.shape[:2], self.channels**2), np.float32, order="F")
        result[..., : self.channels] = squared(demixing)
        for row, (i, j) in enumerate(self._pairs, self.channels):
            cross = 2 * demixing[..., i].conj() * demixing[..., j]
            result[..., row], result[..., row + len(self._pairs)] = cross.real, cross.imag
        return result


def products_of(spectra: Spectra | Products) -> Products:
    """Stages that follow one another on the same bins can share their products."""
    if isinstance(spectra, Products):
        return spectra
    check_spectra(spectra)
    return Products(spectra)


def aligned(shape: tuple[int, ...]) -> Array:
    size = math.prod(shape)
    buffer = np.empty(size + 16, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


def _unit_power(spectra: Spectra) -> Spectra:
    parts = np.ascontiguousarray(spectra).reshape(len(spectra), -1).view(spectra.real.dtype)
    with np.errstate(over="ignore"):
        energy = np.vecdot(parts, parts)
    if not 1e-20 < energy.min() <= energy.max() < 1e30:  # the squares left the range
        peak = np.abs(parts).max(axis=1, keepdims=True)
        parts = parts / np.maximum(peak, np.finfo(parts.dtype).tiny)
        energy = np.vecdot(parts, parts)
    scale = np.sqrt(parts.shape[1] / 2 / (energy + TINY))
    parts = (parts * scale[:, None]).astype(np.float32, copy=False)
    return np.asarray(parts.view(np.complex64).reshape(spectra.shape))
