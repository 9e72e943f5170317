"""Reduce signals of any length to what a page can show and play."""

import io
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import soundfile

from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.windows import window_for, windows
from fdbss._recording import faded, gather, in_chunks, joined
from fdbss._types import Array

RANGE_DB = 70
_COLUMNS = 1000
_FRAMES_PER_COLUMN = 8
_TOP_HZ = 8000
_PREVIEW_RATES = (8000, 11025, 12000, 16000, 22050, 24000)  # those that MP3 allows


@dataclass(frozen=True, eq=False)
class Digest:
    """A row for each signal."""

    spectrograms: Array  # (rows, bins, columns), power
    top_hz: float
    passages: list[Array]


def digest(
    blocks: Iterable[Array], samples: int, sample_rate: int, spans: list[tuple[int, int]]
) -> Digest:
    """One pass over blocks whose peak is near one."""
    window = window_for(0.032, sample_rate)
    bins = min(window // 2, round(_TOP_HZ * window / sample_rate)) + 1
    column = -(-samples // _COLUMNS)
    frames = min(_FRAMES_PER_COLUMN, -(-2 * column // window))
    within = ((np.arange(frames) + 0.5) * column / frames).astype(int)
    taper = windows(window, window // 2)[0].astype(np.float32)
    spectrograms = []

    def measured() -> Iterable[Array]:
        for chunk in in_chunks(blocks, column * max(1, 2**18 // column)):
            starts = np.arange(0, chunk.shape[1], column)
            centred = chunk - chunk.mean(axis=1, keepdims=True)
            taken = (starts[:, None] + within)[..., None] + np.arange(window) - window // 2
            framed = centred.take(taken, axis=1, mode="clip") * taper
            spectrograms.append(squared(np.fft.rfft(framed, norm="ortho")[..., :bins]).mean(axis=2))
            yield chunk

    passages = gather(measured(), spans)
    return Digest(
        spectrograms=np.concatenate(spectrograms, axis=1).swapaxes(1, 2),
        top_hz=(bins - 1) * sample_rate / window,
        passages=passages,
    )


def spectrogram_images(digested: Digest) -> list[bytes]:
    """JPEGs on one colour scale."""
    from matplotlib.image import imsave

    levels = 10 * np.log10(digested.spectrograms / (digested.spectrograms.max() + TINY) + TINY)
    images = []
    for level in levels:
        image = io.BytesIO()
        options = {"quality": 80}
        imsave(image, level[::-1], -RANGE_DB, 0, "magma", format="jpeg", pil_kwargs=options)
        images.append(image.getvalue())
    return images


def previews(passages: list[Array], sample_rate: int) -> list[bytes]:
    """MP3s at one gain. A constant bit rate makes browsers seek them to the same place."""
    passages = [passage - passage.mean(axis=1, keepdims=True) for passage in passages]
    if len(passages) > 1:
        passages = [faded(passage, sample_rate // 50) for passage in passages]
    audio = joined(passages)
    rate = sample_rate if sample_rate in _PREVIEW_RATES else _PREVIEW_RATES[-1]
    if rate != sample_rate:
        from scipy.signal import resample_poly

        audio = resample_poly(audio, rate, sample_rate, axis=1)
    files = []
    for signal in audio * (0.9 / (np.abs(audio).max() + TINY)):
        file = io.BytesIO()
        options = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.7}
        soundfile.write(file, signal, rate, **options)
        files.append(file.getvalue())
    return files
