"""The short-time Fourier transform and its inverse."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdbss._errors import FdbssError, require_number
from fdbss._types import Array

MIN_WINDOW, MAX_WINDOW = 16, 2**19
SINE, HANN = 1, 2  # window shapes, as powers of a half sine wave
_CHUNK_SAMPLES = 2**17  # frames are transformed in groups that stay in cache


def stft(audio: Array, window: int, hop: int) -> Array:
    """Hann-windowed spectra, ``X[f, c, t] = Σ_n w[n] x[c, t·hop + n − lead] e^(−2πifn/window)``.

    Frames are centred on multiples of ``hop`` and cover every sample fully. Audio
    ``(channels, samples)`` gives ``(window/2 + 1, channels, frames)``. Float32 stays single
    precision, and anything else is computed in double.

    >>> stft(np.zeros((2, 1000)), 256, 64).shape
    (129, 2, 19)
    """
    return analyse(audio, window, hop, HANN)


def analyse(audio: Array, window: int, hop: int, shape: int) -> Array:
    check_framing(window, hop)
    if np.ndim(audio) != 2 or np.iscomplexobj(audio):
        raise FdbssError(f"audio must be real, (channels, samples), not {np.shape(audio)}.")
    audio = np.asarray(audio)
    real = np.float32 if audio.dtype == np.float32 else np.float64
    channels, samples = audio.shape
    lead = _lead(window, hop)
    count = -(-(lead + samples) // hop)
    padded = np.zeros((channels, (count - 1) * hop + window), real)
    padded[:, lead : lead + samples] = audio
    frames = sliding_window_view(padded, window, axis=1)[:, ::hop]
    # NumPy stays in single precision only when it applies a norm; the taper undoes that norm.
    taper = (windows(window, hop, shape)[0] * np.sqrt(window)).astype(real)
    spectra = np.empty((window // 2 + 1, channels, count), np.result_type(real, 1j))
    step = _frames_per_chunk(window)
    for channel in range(channels):
        for start in range(0, count, step):
            chunk = frames[channel, start : start + step] * taper
            spectra[:, channel, start : start + step] = np.fft.rfft(chunk, norm="ortho").T
    return spectra


def istft(spectra: Array, hop: int, samples: int) -> Array:
    """Overlap-add with the dual window ``w[n] / Σ_k w[n + k·hop]²``: exact, with no delay.

    >>> audio = np.arange(10.0)[None]
    >>> np.allclose(istft(stft(audio, 16, 4), 4, 10), audio)
    True
    """
    return synthesise(spectra, hop, samples, HANN)


def synthesise(spectra: Array, hop: int, samples: int, shape: int) -> Array:
    check_spectra(spectra)
    bins, channels, count = spectra.shape
    window = 2 * (bins - 1)
    check_framing(window, hop)
    lead = _lead(window, hop)
    require_number("samples", samples, 0, covered_samples(count, window, hop), whole=True)
    real = spectra.real.dtype
    dual = windows(window, hop, shape)[1].astype(real)
    rows = np.zeros((channels, count + -(-window // hop), hop), real)
    step = _frames_per_chunk(window)
    for channel in range(channels):
        for start in range(0, count, step):
            frames = np.fft.irfft(np.ascontiguousarray(spectra[:, channel, start : start + step].T))
            frames *= dual
            for row, offset in enumerate(range(0, window, hop), start):
                piece = frames[:, offset : offset + hop]
                rows[channel, row : row + len(piece), : piece.shape[1]] += piece
    return rows.reshape(channels, -1)[:, lead : lead + samples]


@lru_cache(maxsize=16)
def windows(window: int, hop: int, shape: int = HANN) -> tuple[Array, Array]:
    """A periodic window and its dual."""
    taper = np.sin(np.pi * np.arange(window) / window) ** shape
    phase = np.arange(window) % hop
    return taper, taper / np.bincount(phase, taper**2)[phase]


def window_for(seconds: float, sample_rate: float) -> int:
    """The window nearest to a duration among those with a quick FFT and a whole quarter hop."""
    sizes = np.outer(2 ** np.arange(2, 18), [4, 5, 6]).ravel()
    sizes = sizes[sizes <= MAX_WINDOW]
    return int(sizes[np.abs(np.log(sizes / (seconds * sample_rate))).argmin()])


def covered_samples(frames: int, window: int, hop: int) -> int:
    """The longest signal that has this many frames."""
    return frames * hop - _lead(window, hop)


def check_framing(window: int, hop: int) -> None:
    require_number("window", window, MIN_WINDOW, MAX_WINDOW, whole=True)
    if window % 2:
        raise FdbssError(f"window must be even, not {window}.")
    require_number(f"hop (for a window of {window})", hop, 1, window // 2, whole=True)


def check_spectra(spectra: Array) -> None:
    if np.ndim(spectra) != 3 or not np.iscomplexobj(spectra) or np.size(spectra) == 0:
        raise FdbssError(
            f"spectra must be complex, (bins, channels, frames), as stft returns them, "
            f"not {np.asarray(spectra).dtype} {np.shape(spectra)}."
        )


def _lead(window: int, hop: int) -> int:
    return window // 2 + (window // 2 - 1) // hop * hop


def _frames_per_chunk(window: int) -> int:
    return max(16, _CHUNK_SAMPLES // window)
