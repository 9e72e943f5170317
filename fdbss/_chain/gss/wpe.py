"""Weighted prediction error (Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, 2010)."""

import numpy as np

from fdbss._numerics.algebra import TINY, adjoint
from fdbss._types import Array, Spectra

_LOADING = 1e-4
_CHUNK_BINS = 32  # whose past frames stay in the cache


def predict_late(
    spectra: Spectra, targets: Spectra, weights: Array, delay: int, taps: int, kernel: Array
) -> Spectra:
    """What the frames from ``delay`` back predict of the ``targets``: ``Gᴴ x̃``, with

    ``G = (Σ_t w x̃ x̃ᴴ)⁻¹ Σ_t w x̃ yᴴ``, where ``x̃`` stacks ``taps`` frames of all ``spectra``.

    Spectra and targets are ``(bins, channels, frames)``, and weights ``(bins, frames)``. The frames
    fall into equal blocks, and block i's sums take ``kernel[i, j]`` of block j's.
    """
    bins, channels, frames = spectra.shape
    blocks, size = len(kernel), taps * channels
    predicted = np.empty_like(targets)
    for some in (slice(first, first + _CHUNK_BINS) for first in range(0, bins, _CHUNK_BINS)):
        padded = np.pad(spectra[some], ((0, 0), (0, 0), (delay + taps - 1, 0)))
        rows = np.concatenate(
            [*(padded[..., k : k + frames] for k in range(taps)), targets[some]], 1
        )
        rows = rows.reshape(len(rows), -1, blocks, frames // blocks).swapaxes(1, 2)
        past, shares = rows[:, :, :size], weights[some].reshape(len(rows), blocks, 1, -1)
        sums = rows @ (past.conj() * shares).swapaxes(2, 3)
        sums = (kernel @ sums.reshape(len(rows), blocks, -1)).reshape(sums.shape)
        among, across = sums[:, :, :size], sums[:, :, size:]
        loading = _LOADING * among.diagonal(0, 2, 3).real.mean(axis=2) + TINY**0.5
        among[..., np.arange(size), np.arange(size)] += loading[..., None]
        late = adjoint(np.linalg.solve(among, adjoint(across))) @ past
        predicted[some] = late.swapaxes(1, 2).reshape(len(rows), -1, frames)
    return predicted
