"""Exact energies of filtered signals, from their correlations: no need to run the filters."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array


class TalkerSpectra:
    """Cross-spectra of ``images``, ``(talkers, 2, samples)``, for filters of ``length`` taps."""

    def __init__(self, images: Array, length: int) -> None:
        from scipy import fft

        size = fft.next_fast_len(images.shape[2] + length, real=True)
        spectra = fft.rfft(images.astype(float), size)
        correlations = fft.irfft(spectra[:, :, None] * spectra[:, None].conj(), size)
        self._cross = fft.rfft(correlations[..., np.r_[:length, -length:0]])
        self._cross[..., 1:-1] *= 2  # for the negative frequencies
        self._cross /= 2 * length

    def by_frequency(self, taps: Array) -> Array:
        """``(outputs, talkers, length + 1)`` for ``taps`` ``(outputs, 2, length)``.

        The sum over frequency is the energy of that talker in that output.
        """
        responses = np.fft.rfft(taps.astype(float), 2 * taps.shape[2])
        products = responses[:, :, None] * responses[:, None].conj()
        return np.asarray(np.einsum("oijf,tijf->otf", products, self._cross).real)

    def energies(self, taps: Array) -> Array:
        return np.asarray(np.abs(self.by_frequency(taps).sum(axis=2)) + TINY)

    def sir_gain(self, taps: Array) -> float:
        """In dB, where output k is meant for talker k.

        The two talkers' input ratios are opposite, so the mean output SIR is also the mean gain.
        """
        return _sir_db(self.energies(taps))

    def scores(self, taps: Array) -> tuple[float, float, float]:
        """The SIR gain; the bias and the whole error, in dB over the image at the first microphone.

        The bias is the error in the talker's own part. The whole error adds the other's leak.
        """
        untouched = np.zeros_like(taps)
        untouched[:, 0, taps.shape[2] // 2] = 1
        energy, image = self.energies(taps), self._cross[:, 0, 0].real.sum(axis=1) + TINY
        bias, leak = self.energies(taps - untouched).diagonal(), energy[[0, 1], [1, 0]]
        return _sir_db(energy), _mean_db(bias / image), _mean_db((bias + leak) / image)


def _sir_db(energy: Array) -> float:
    return _mean_db(energy.diagonal() / energy[[0, 1], [1, 0]])


def _mean_db(ratios: Array) -> float:
    return float(10 * np.log10(ratios).mean())
