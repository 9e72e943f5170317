"""Time-frequency masks from the separated signals' power ratios."""

import numpy as np

from fdbss._errors import FdbssError
from fdbss._types import Array
from fdbss.stages._algebra import TINY, squared
from fdbss.stages._stft import istft, stft


def soft_mask(images: Array, window: int, *, reference: int = 0) -> Array:
    """Scale each talker's spectra by ``√(|y_k|² / Σ_j |y_j|²)``, taken at one microphone.

    ``images`` is ``(talkers, channels, samples)``, and the hop is a quarter of ``window``. It
    removes more of the other talkers, but the result is no longer a linear filter's.
    """
    if images.ndim != 3:
        raise FdbssError(f"images must be (talkers, channels, samples), not {images.shape}.")
    hop = window // 4
    gains = np.sqrt(_shares(_relative_power(stft(images[:, reference], window, hop))))
    return np.stack(
        [
            istft(stft(image, window, hop) * gains[:, talker, None], hop, images.shape[2])
            for talker, image in enumerate(images)
        ]
    )


class Sharpener:
    """Re-divides one microphone's signal among the talkers, by ``|y_k|⁴ / Σ_j |y_j|⁴``.

    At a short window talkers seldom share a cell, so this removes much of the leakage that a
    linear filter leaves. The talkers sum to the microphone, so the last is implied throughout,
    which for two talkers halves the transforms.
    """

    def __init__(self, microphone: Array, window: int) -> None:
        self._window, self._samples = window, len(microphone)
        self._total = stft(microphone[None], window, window // 2)

    def __call__(self, all_but_last: Array) -> Array:
        hop = self._window // 2
        power = _relative_power(with_last(stft(all_but_last, self._window, hop), self._total))
        return istft(self._total * _shares(power * power)[:, :-1], hop, self._samples)


def with_last(all_but_last: Array, total: Array) -> Array:
    """Append the spectra of the talker who makes up the ``total``."""
    bins, others, *rest = all_but_last.shape
    talkers = np.empty((bins, others + 1, *rest), all_but_last.dtype)
    talkers[:, :-1] = all_but_last
    np.subtract(total, all_but_last[:, :1], out=talkers[:, -1:])
    for other in range(1, others):
        talkers[:, -1] -= all_but_last[:, other]
    return talkers


def _relative_power(spectra: Array) -> Array:
    parts = spectra.view(spectra.real.dtype)
    peak = float(max(parts.max(), -parts.min()))
    return squared(spectra * (1 / max(peak, TINY)))


def _shares(power: Array) -> Array:
    power += TINY
    power /= power.sum(axis=1, keepdims=True)
    return power
