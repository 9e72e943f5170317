"""From per-bin matrices to time-domain filters, and running those."""

import math
from dataclasses import replace

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.fourier import Framing
from fdbss._numerics.shapes import takes_any_array
from fdbss._numerics.windows import check_framing, windows
from fdbss._types import Array, Audio

_SHORTEST_FFT = 2**14
_CHUNK_VALUES = 2**20


@takes_any_array
def impulse_responses(transforms: Array, hop: int) -> Array:
    """``g[n] = irfft(T)[n mod window] · ρ[n]`` for lags ``−window ≤ n < window``.

    ``ρ`` is the correlation of the analysis and synthesis windows. This is the time-invariant
    part of multiplying by ``T`` between :func:`stft` and :func:`istft`: the same result without
    the frames' aliasing, at a fraction of the cost. ``(bins, ...)`` gives ``(..., 2·window)``.
    """
    window = 2 * (len(transforms) - 1)
    check_framing(window, hop)
    analysis, synthesis = np.fft.rfft(windows(window, hop), 2 * window)
    taper = np.fft.fftshift(np.fft.irfft(synthesis * analysis.conj())) / hop
    circular = np.fft.irfft(np.ascontiguousarray(np.moveaxis(transforms, 0, -1), np.complex64))
    taps: Array = np.concatenate([circular, circular], axis=-1)
    taps *= taper.astype(np.float32)
    return taps


@takes_any_array
def convolve(taps: Array, audio: Audio) -> Array:
    """``y[..., t] = Σ_c Σ_n taps[..., c, n] x[c, t + length/2 − n]``: no delay, same length.

    >>> convolve(np.array([[0.0, 0.0, 1.0, 0.5]]), np.array([[1.0, 0.0, 0.0]])).round(3) + 0
    array([1. , 0.5, 0. ], dtype=float32)
    """
    if audio.ndim != 2 or taps.ndim < 2 or taps.shape[-2] != len(audio):
        raise FdbssError(
            f"taps (..., channels, length) and audio (channels, samples) must have the same "
            f"channels, not {taps.shape} and {audio.shape}."
        )
    return Convolver(taps)(audio)


class Convolver:
    """:func:`convolve` by overlap-save, with the taps transformed once for any number of calls."""

    def __init__(self, taps: Array) -> None:
        *self._outputs, channels, length = taps.shape
        size = _fast_size(max(2 * length, _SHORTEST_FFT))
        # Where the outputs sum to one input, the last is what the others leave.
        self._whole = _passed_through(taps) if len(self._outputs) and len(taps) > 1 else None
        taps = taps if self._whole is None else taps[:-1]
        self.step = size - length  # audio costs least in multiples of eight of these
        whole, valid = np.ones(size, np.float32), (np.arange(size) >= length).astype(np.float32)
        rows = np.asarray(taps.reshape(-1, length), np.float32)
        responses = Framing(whole, whole, size, 0, by_frame=True).forward(rows, 1)
        self._responses = responses.reshape(-1, channels, 1, size // 2 + 1)
        self._in = Framing(whole, valid, self.step, length - length // 2, by_frame=True)
        self._out = replace(self._in, lead=length)

    def __call__(self, audio: Audio) -> Array:
        samples = audio.shape[1]
        spectra = self._in.forward(np.asarray(audio, np.float32), max(1, -(-samples // self.step)))
        outputs = np.empty((*self._outputs, samples), np.float32)
        result = outputs.reshape(math.prod(self._outputs), samples)[: len(self._responses)]
        group = max(1, _CHUNK_VALUES // spectra[0].size)
        for start in range(0, len(result), group):
            responses = self._responses[start : start + group]
            mixed = responses[:, 0] * spectra[0]
            for channel in range(1, len(audio)):
                mixed += responses[:, channel] * spectra[channel]
            result[start : start + group] = self._out.back(mixed, samples)
        if self._whole is not None:
            np.subtract(audio[self._whole], outputs[0], out=outputs[-1])
            for output in outputs[1:-1]:
                outputs[-1] -= output
        return outputs


def _passed_through(taps: Array) -> Array | None:
    """For each sum of the outputs, the channel that it equals to rounding, if they all do."""
    total = taps.sum(axis=0, dtype=float)
    middle = total[..., taps.shape[-1] // 2]
    channels = middle.argmax(axis=-1)
    middle -= np.eye(taps.shape[-2])[channels]
    sizes = np.abs(taps).max(axis=(0, -1))
    return np.asarray(channels) if (np.abs(total).max(axis=-1) <= 1e-5 * sizes).all() else None


def _fast_size(least: int) -> int:
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75)
    return min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts)
