"""Time-frequency masks from the separated signals' power ratios."""

import numpy as np

from fdbss._chain.transform.stft import istft, stft
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import TINY, shares_of, squared
from fdbss._types import Array, Images, Spectra


def soft_mask(images: Images, window: int, *, reference: int = 0) -> Images:
    """Scale each talker's spectra by ``√(|y_k|² / Σ_j |y_j|²)``, taken at one microphone.

    ``images`` is ``(talkers, channels, samples)``, and the hop is a quarter of ``window``. It
    removes more of the other talkers, but the result is no longer a linear filter's.
    """
    if images.ndim != 3:
        raise FdbssError(f"images must be (talkers, channels, samples), not {images.shape}.")
    hop = window // 4
    power = relative_power(stft(images[:, reference], window, hop))
    gains = np.sqrt(shares_of(power + TINY, axis=1))
    return np.stack(
        [
            istft(stft(image, window, hop) * gains[:, talker, None], hop, images.shape[2])
            for talker, image in enumerate(images)
        ]
    )


def sharp_shares(power: Array) -> Array:
    """``p_k² / Σ_j p_j²``: in short frames talkers seldom share a cell, so the louder takes it."""
    return shares_of(shares_of(power + TINY, axis=1) ** 2, axis=1)


def relative_power(spectra: Spectra) -> Array:
    """``|spectra|²`` at a peak near one, which keeps it within float32's range."""
    parts = spectra.view(spectra.real.dtype)
    peak = float(max(parts.max(), -parts.min()))
    return squared(spectra * (1 / max(peak, TINY)))
