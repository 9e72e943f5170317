"""Choose the chunks of a long recording that between them hold every talker.

Each chunk is described by the phase differences between its microphones, which depend on who
is speaking from where. Taking chunks from every cluster in turn gives a talker who speaks for one
minute of an hour as much say as one who speaks throughout.
"""

from itertools import zip_longest

import numpy as np

from fdbss._numerics.algebra import TINY, adjoint
from fdbss._numerics.fourier import Framing
from fdbss._numerics.loudness import loud_level
from fdbss._numerics.windows import window_for, windows
from fdbss._types import Array, Audio

CHUNK_SECONDS = 4
_FRAME_SECONDS = 0.032
_BAND_HZ = (150, 4000)
_BINS, _SKIPPED = 64, 2  # every second frame will do
_MAX_PAIRS = 28  # those of eight microphones
_CLUSTERS = 6  # more than most recordings have talkers
_AUDIBLE = 10 ** (-30 / 20)  # relative to the loud chunks


def spatial_signature(chunk: Audio, sample_rate: int) -> tuple[float, Array]:
    """The chunk's level in the speech band, and its mean phase differences there."""
    channels, samples = chunk.shape
    window = window_for(_FRAME_SECONDS, sample_rate)
    taper = windows(window, window // 2)[0]
    hertz = np.linspace(_BAND_HZ[0], min(_BAND_HZ[1], 0.45 * sample_rate), _BINS)
    bins = (hertz * window / sample_rate).astype(int)
    frames = -(-samples // (_SKIPPED * window))
    framing = Framing(taper, taper, _SKIPPED * window, 0)
    spectra = framing.forward(chunk, frames, int(bins[-1]) + 1)[bins]
    magnitude = np.abs(spectra)
    phases = np.ascontiguousarray(spectra / (magnitude + TINY))
    first, second = np.triu_indices(channels, 1)
    pairs = (phases @ adjoint(phases))[:, first, second] / frames
    pairs = pairs[:, :: max(1, -(-len(first) // _MAX_PAIRS))]
    level = float(magnitude.sum(dtype=np.float64))
    return level, np.concatenate([pairs.real, pairs.imag]).ravel().astype(np.float16)


def choose_chunks(signatures: list[tuple[float, Array]], count: int) -> list[int]:
    """Indices of at most ``count`` chunks."""
    levels = np.array([level for level, _ in signatures])
    audible = np.flatnonzero(levels > _AUDIBLE * loud_level(levels, _CLUSTERS))
    if len(audible) <= count:
        return [int(chunk) for chunk in audible] or [0]
    points = np.array([signatures[chunk][1] for chunk in audible], np.float32)
    clusters = _clusters(points, seed=int(levels[audible].argmax()))
    queues = [_best_first(audible[clusters == cluster], levels) for cluster in np.unique(clusters)]
    turns = (chunk for turn in zip_longest(*queues) for chunk in turn if chunk is not None)
    return list(turns)[:count]


def _clusters(points: Array, seed: int) -> Array:
    """Group around points that are each farthest from those before, so a rare talker gets one."""
    distances = [np.linalg.norm(points - points[seed], axis=1)]
    for _ in range(_CLUSTERS - 1):
        farthest = np.min(distances, axis=0).argmax()
        distances.append(np.linalg.norm(points - points[farthest], axis=1))
    return np.asarray(np.argmin(distances, axis=0))


def _best_first(chunks: Array, levels: Array) -> list[int]:
    """The louder half, which holds the fewest pauses, in an order that spreads over time."""
    spread = np.arange(len(chunks)) * 0.6180339887 % 1
    quieter = levels[chunks] < np.median(levels[chunks])
    return [int(chunk) for chunk in chunks[np.lexsort((spread, quieter))]]
