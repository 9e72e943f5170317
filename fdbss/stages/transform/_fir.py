"""From per-bin matrices to time-domain filters, and running those."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdbss._errors import FdbssError
from fdbss._numerics.windows import check_framing, windows
from fdbss._types import Array

_SHORTEST_FFT = 2**14
_CHUNK_VALUES = 2**20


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


def convolve(taps: Array, audio: Array) -> Array:
    """``y[..., t] = Σ_c Σ_n taps[..., c, n] x[c, t + length/2 − n]``: no delay, same length.

    >>> convolve(np.array([[0.0, 0.0, 1.0, 0.5]]), np.array([[1.0, 0.0, 0.0]])).round(3) + 0
    array([1. , 0.5, 0. ], dtype=float32)
    """
    if audio.ndim != 2 or taps.ndim < 2 or taps.shape[-2] != len(audio):
        raise FdbssError(
            f"taps (..., channels, length) and audio (channels, samples) must have the same "
            f"channels, not {taps.shape} and {audio.shape}."
        )
    length, samples = taps.shape[-1], audio.shape[1]
    # Several short blocks beat one long one: NumPy transforms rows four at a time, in cache.
    size = _fast_size(max(2 * length, _SHORTEST_FFT))
    step = size - length
    # "ortho" keeps NumPy in single precision; the gain undoes it.
    gain = np.float32(np.sqrt(size))
    responses = np.fft.rfft(_padded(taps, 0, size) * gain, norm="ortho")[..., None, :]
    blocks = max(1, -(-samples // step))
    padded = _padded(audio, length - length // 2, blocks * step + length)
    frames = sliding_window_view(padded, size, axis=1)[:, ::step]
    result = np.empty((*taps.shape[:-2], blocks, step), np.float32)
    group = max(4, _CHUNK_VALUES // responses.size)
    for start in range(0, blocks, group):
        spectra = np.fft.rfft(np.ascontiguousarray(frames[:, start : start + group]), norm="ortho")
        mixed = responses[..., 0, :, :] * spectra[0]
        for channel in range(1, len(audio)):
            mixed += responses[..., channel, :, :] * spectra[channel]
        result[..., start : start + group, :] = np.fft.irfft(mixed, size, norm="ortho")[
            ..., length:
        ]
    return result.reshape(*taps.shape[:-2], -1)[..., :samples]


def _padded(values: Array, before: int, size: int) -> Array:
    padded = np.zeros((*values.shape[:-1], size), np.float32)
    padded[..., before : before + values.shape[-1]] = values
    return padded


def _fast_size(least: int) -> int:
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75)
    return min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts)
