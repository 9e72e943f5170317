"""Let spare microphones improve the images, beyond what one output per talker can carry."""

import numpy as np

from fdbss._types import Array
from fdbss.stages._algebra import adjoint, squared, unit_mean
from fdbss.stages._lengthening import FLOOR, check_estimates
from fdbss.stages._mask import Sharpener, with_last
from fdbss.stages._products import bin_chunks
from fdbss.stages._stft import stft

_WEIGHT_POWER = 0.75
_LOADING = 1e-7


def project_on_microphones(
    audio: Array, images: Array, *, window: int, mask_window: int, reference: int = 0
) -> Array:
    """``T_k = argmin_T Σ_t φ ‖z_k − T x‖²``, with ``z_k`` talker k's sharpened image.

    A reverberant talker fills more than one spatial direction, and ``T_k`` may use them all.
    ``φ = (Σ_k 1 / |z_k|²)^¾`` trusts the cells where some talker is quiet, since the mask is
    surest there. ``images`` is ``(talkers, channels, samples)``. The result is shaped like that
    of :func:`image_transforms`, at a hop of a quarter, and sums to the identity.
    """
    check_estimates(audio, images[:, 0])
    channels = len(audio)
    spectra = stft(audio, window, window // 4)

    def guide_at(mic: int) -> Array:
        sharpened = Sharpener(audio[mic], mask_window)(images[:-1, mic])
        return stft(sharpened, window, window // 4)

    variance = unit_mean(squared(with_last(guide_at(reference), spectra[:, reference, None])))
    weights = (1 / (variance + FLOOR)).sum(axis=1, keepdims=True) ** _WEIGHT_POWER
    # The spectra become the weighted pseudo-inverse in place, as they are the largest array.
    for chunk in bin_chunks(spectra):
        exact = spectra[chunk].astype(complex)
        weighted = exact * weights[chunk]
        gram = weighted @ adjoint(exact)
        level = gram.trace(axis1=1, axis2=2).real[:, None, None]
        gram += np.where(level > 0, _LOADING * level, 1) * np.eye(channels)
        spectra[chunk] = np.linalg.solve(gram, weighted).conj()
    all_but_last = np.stack(
        [guide_at(mic) @ spectra.swapaxes(1, 2) for mic in range(channels)], axis=2
    )
    return with_last(all_but_last, np.eye(channels, dtype=spectra.dtype))
