"""From per-bin matrices to time-domain filters, and running those."""

import numpy as np

from fdbss._errors import FdbssError
from fdbss._types import Array
from fdbss.stages._stft import check_framing, windows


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
    blocks = max(1, -(-samples // max(6 * length, 2**15)))
    step = max(1, -(-samples // blocks))
    size = _fast_size(step + length)
    # "ortho" keeps NumPy in single precision; the gain undoes it.
    gain = np.float32(np.sqrt(size))
    responses = np.fft.rfft(taps.astype(np.float32) * gain, size, norm="ortho")
    result = np.zeros((*taps.shape[:-2], blocks * step + size), np.float32)
    for start in range(0, samples, step):
        block = audio[:, start : start + step].astype(np.float32, copy=False)
        spectra = np.fft.rfft(block, size, norm="ortho")
        mixed = responses[..., 0, :] * spectra[0]
        for channel in range(1, len(audio)):
            mixed += responses[..., channel, :] * spectra[channel]
        result[..., start : start + size] += np.fft.irfft(mixed, size, norm="ortho")
    return result[..., length // 2 : length // 2 + samples]


def _fast_size(least: int) -> int:
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75)
    return min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts)
