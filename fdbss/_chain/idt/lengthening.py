"""Lengthen the filters, so that they reach further into the room's reverberation."""

import numpy as np

from fdbss._chain.idt.auxiliary import solve
from fdbss._chain.transform.mask import relative_power, sharp_shares
from fdbss._chain.transform.stft import stft
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.algebra import multiply, squared, unit_mean
from fdbss._numerics.fourier import analyse, synthesise
from fdbss._numerics.products import Products, bin_chunks
from fdbss._numerics.shapes import check_spectra, takes_any_array
from fdbss._numerics.subspace import reduce_channels
from fdbss._numerics.windows import SINE, window_for
from fdbss._recording import with_margins
from fdbss._types import Array, Audio, Covariance, Demixing, Spectra

_MASK_SECONDS = 0.048  # short enough that talkers seldom share a cell
_FLOOR = 1e-2  # of a bin's mean power, or silence would take all the weight
_CHUNK_VALUES = 2**19


@takes_any_array
def lengthen_filters(
    estimates: Audio,
    spectra: Spectra,
    covariance: Covariance,
    sample_rate: float,
    *,
    reference: int = 0,
) -> Demixing:
    """Solve for demixing matrices at a long window with ``φ_k = 1 / (|z_k|² + floor)``.

    A long window has too few frames for blind estimation, so it is told the answer roughly: ``z``
    is the ``estimates``, ``(talkers, samples)``, sharpened by a mask at a short window. They must
    sum to the reference microphone, as under INV. ``spectra`` is the mixture at the long window
    with a hop of a quarter, and ``covariance`` is its own.
    """
    check_spectra(spectra)
    require_number("reference", reference, 0, spectra.shape[1] - 1, whole=True)
    require_number("The number of estimates", len(estimates), 2, spectra.shape[1])
    window = 2 * (len(spectra) - 1)
    guide = stft(_sharpened(estimates, window_for(_MASK_SECONDS, sample_rate)), window, window // 4)
    if guide.shape[2] != spectra.shape[2]:
        raise FdbssError("spectra must be as long as the estimates, at a hop of a quarter window.")
    reduction, reduced = reduce_channels(spectra, covariance, len(estimates))
    parts = [
        solve(Products(reduced[chunk]), _weights(guide[chunk], spectra[chunk, reference]))
        for chunk in bin_chunks(reduced, _CHUNK_VALUES)
    ]
    return multiply(np.concatenate(parts), reduction)


def _sharpened(estimates: Audio, window: int) -> Audio:
    """All talkers but the last, who is the rest of the microphone and needs no transforms."""
    parts = []
    for audio, _, own in with_margins([estimates], _CHUNK_VALUES // window * window, window):
        cells = analyse(audio, window, window // 2, SINE)
        cells = cells.sum(axis=1, keepdims=True) * sharp_shares(relative_power(cells))[:, :-1]
        parts.append(synthesise(cells, window // 2, audio.shape[1], SINE)[:, own])
    return np.hstack(parts)


def _weights(all_but_last: Spectra, microphone: Array) -> Array:
    last = microphone - all_but_last.sum(axis=1)
    variance = unit_mean(squared(np.concatenate([all_but_last, last[:, None]], axis=1)))
    variance += _FLOOR
    np.reciprocal(variance, out=variance)
    return variance
