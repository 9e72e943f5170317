"""Signals to short-time spectra and back, with either window shape."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdbss._errors import FdbssError, require_number
from fdbss._numerics.shapes import check_spectra
from fdbss._numerics.windows import check_framing, covered_samples, lead_of, windows
from fdbss._types import Array

_CHUNK_SAMPLES = 2**17  # frames are transformed in groups that stay in cache


def analyse(audio: Array, window: int, hop: int, shape: int) -> Array:
    check_framing(window, hop)
    if np.ndim(audio) != 2 or np.iscomplexobj(audio):
        raise FdbssError(f"audio must be real, (channels, samples), not {np.shape(audio)}.")
    audio = np.asarray(audio)
    real = np.float32 if audio.dtype == np.float32 else np.float64
    channels, samples = audio.shape
    lead = lead_of(window, hop)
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


def synthesise(spectra: Array, hop: int, samples: int, shape: int) -> Array:
    check_spectra(spectra)
    bins, channels, count = spectra.shape
    window = 2 * (bins - 1)
    check_framing(window, hop)
    lead = lead_of(window, hop)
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


def _frames_per_chunk(window: int) -> int:
    return max(16, _CHUNK_SAMPLES // window)
