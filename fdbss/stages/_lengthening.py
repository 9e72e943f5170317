"""Lengthen the filters, so that they reach further into the room's reverberation."""

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._types import Array
from fdbss.stages._algebra import apply_rows, moving_sum, multiply, squared, unit_mean
from fdbss.stages._auxiliary import solve
from fdbss.stages._images import image_transforms, spatial_covariance
from fdbss.stages._mask import Sharpener, with_last
from fdbss.stages._products import Products, bin_chunks
from fdbss.stages._stft import istft, stft
from fdbss.stages._subspace import reduce_channels

FLOOR = 1e-2
_BROAD_WEIGHT, _BROAD_BINS = 0.05, 31
_CHUNK_VALUES = 2**19


def lengthen_filters(
    audio: Array,
    estimates: Array,
    *,
    window: int,
    mask_window: int,
    rounds: int = 2,
    reference: int = 0,
) -> tuple[Array, Array]:
    """Solve for demixing matrices at a long ``window`` with ``φ_k = 1 / (|z_k|² + floor)``.

    A long window has too few frames for blind estimation, so it is told the answer roughly:
    ``z`` is the ``estimates``, ``(talkers, samples)`` as the reference microphone hears them,
    sharpened by a mask at ``mask_window``. They must sum to that microphone, as under INV. Each
    round's output guides the next. Returns the matrices and the mixture's covariance, at a hop
    of a quarter of the window.
    """
    check_estimates(audio, estimates)
    require_number("rounds", rounds, 1, 100, whole=True)
    hop = window // 4
    spectra = stft(audio, window, hop)
    covariance = spatial_covariance(spectra)
    reduction, reduced = reduce_channels(spectra, covariance, len(estimates))
    chunks = [(chunk, Products(reduced[chunk])) for chunk in bin_chunks(reduced, _CHUNK_VALUES)]
    sharpen = Sharpener(audio[reference], mask_window)
    all_but_last = estimates[:-1]
    for rounds_left in reversed(range(rounds)):
        guide = stft(sharpen(all_but_last), window, hop)
        parts = [
            solve(products, _weights(with_last(guide[chunk], spectra[chunk, reference, None])))
            for chunk, products in chunks
        ]
        demixing = multiply(np.concatenate(parts), reduction)
        if rounds_left:
            rows = image_transforms(demixing, covariance, "inv")[:, :-1, reference]
            all_but_last = istft(apply_rows(rows, spectra), hop, audio.shape[1])
    return demixing, covariance


def check_estimates(audio: Array, estimates: Array) -> None:
    if (
        audio.ndim != 2
        or estimates.shape[1:] != audio.shape[1:]
        or not 2 <= len(estimates) <= len(audio)
    ):
        raise FdbssError(
            "estimates must be (talkers, samples) and audio (channels, samples), with from two "
            f"talkers to one per channel, not {estimates.shape} and {audio.shape}."
        )


def _weights(guide: Array) -> Array:
    variance = unit_mean(squared(guide))
    # The broad average stops one bin's chance dip from taking all the weight.
    broad = moving_sum(variance, _BROAD_BINS)
    broad *= _BROAD_WEIGHT / _BROAD_BINS
    variance += broad
    variance += FLOOR
    np.reciprocal(variance, out=variance)
    return variance
