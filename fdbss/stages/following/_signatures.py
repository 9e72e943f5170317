"""Describe each short segment of a recording by where its sound comes from."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, evenly_spread, squared
from fdbss._numerics.spatial import pack, trace, unpack
from fdbss._types import Array
from fdbss.stages.following._bands import Bands, blurred, level_quantiles

SEGMENT = 4  # frames
_BAND_HZ = (125, 7000)
_SIGNATURE_BINS = 256
_MICROPHONES = 4
_LOADING = 0.03  # whitening in full would blow one talker's small movements up to two talkers


@dataclass(frozen=True, eq=False)
class Segments:
    signatures: Array  # (segments, values), of unit length
    clarity: Array  # the share of a segment's cells that stand above the background
    loudness: Array  # as an amplitude
    phases: Array  # (segments, other microphones, bins): their phases against the first's, summed
    bins: Array  # which those are, in steps of two
    whitener: Array  # (bins, microphones, microphones)


def signature_shape(sample_rate: int, microphones: int) -> tuple[int, int]:
    """How many bins and microphones a signature is made from."""
    return min(len(_bins(Bands(sample_rate))), _SIGNATURE_BINS), min(microphones, _MICROPHONES)


def describe(
    spectra: Array, bands: Bands, whitener: Array | None = None, frames: int = SEGMENT
) -> Segments:
    """A signature is the mean of ``z zᴴ − I/M`` in each bin, for whitened unit vectors ``z``.

    It holds the direct sound and the pattern of the echoes, which differs from seat to seat.
    Without a ``whitener``, that of these spectra is used.
    """
    bins = _bins(bands)
    width, mics = signature_shape(bands.sample_rate, len(spectra))
    chosen = evenly_spread(len(spectra), mics)
    cells = spectra[:, :, bins[0] : bins[-1] + 1 : 2][chosen]
    energy = squared(cells).sum(axis=0) + TINY
    quiet, loud = level_quantiles(blurred(energy, 1) / 3, 0.08, 0.88)
    weights = (energy / (energy + 6 * quiet)) ** 2 * (energy / (energy + 0.01 * loud))
    cross = cells[1:] * cells[0].conj()
    cross *= weights / (np.abs(cross) + TINY)
    cells, weights = cells[..., :width], weights[:, :width]
    if whitener is None:
        mean = np.einsum("trf,tf->rf", pack(cells), weights / energy[:, :width])
        loaded = unpack(mean / (weights.sum(axis=0) + TINY)) + _LOADING * np.eye(mics)
        whitener = np.linalg.inv(np.linalg.cholesky(loaded)).astype(np.complex64)
    rows = np.ascontiguousarray(whitener.transpose(1, 2, 0))
    white = [sum(row[j] * cells[j] for j in range(i + 1)) for i, row in enumerate(rows)]
    products = pack(np.array(white))
    products *= (weights / (trace(products) + TINY))[:, None]
    counts = _by_segment(weights, frames)
    means = _by_segment(products, frames) / (counts[:, None] + 0.5)
    means[:, :mics] -= means[:, :mics].mean(axis=1, keepdims=True)
    means[:, mics:] *= 2**0.5
    phases = _by_segment(cross.swapaxes(0, 1), frames)
    signatures = unit_rows(means.reshape(len(means), -1))
    clarity, loudness = counts.mean(axis=1) / frames, _by_segment(energy.sum(axis=1), frames) ** 0.5
    return Segments(signatures, clarity, loudness, phases, bins // 2, whitener)


def unit_rows(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12))


def _bins(bands: Bands) -> Array:
    low, high = (bands.bin_at(hertz) // 2 * 2 for hertz in _BAND_HZ)
    return np.arange(low, min(high, round(0.45 * bands.window)), 2)


def _by_segment(values: Array, frames: int) -> Array:
    return np.asarray(values.reshape(-1, frames, *values.shape[1:]).sum(axis=1))
