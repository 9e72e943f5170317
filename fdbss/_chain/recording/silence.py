"""Digital silence, which says nothing about the talkers."""

import numpy as np

from fdbss._recording import true_runs
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND = 20


def digital_silence(audio: Audio, sample_rate: int) -> Array:
    """``(start, stop)`` rows for the stretches of over 50 ms in which no channel moves."""
    spaced = audio[:, :: sample_rate // _FRAMES_PER_SECOND // 2]
    if not (spaced[:, 1:] == spaced[:, :-1]).all(axis=0).any():  # two of these would lie within
        return np.zeros((0, 2), int)
    edges = true_runs((audio[:, 1:] == audio[:, :-1]).all(axis=0))
    return np.asarray(
        edges[edges[:, 1] - edges[:, 0] > sample_rate // _FRAMES_PER_SECOND] + np.array([0, 1])
    )


def without_silence(audio: Audio, sample_rate: int) -> Audio:
    keep = np.ones(audio.shape[1], bool)
    for start, stop in digital_silence(audio, sample_rate):
        keep[start:stop] = False
    return audio if keep.all() else np.compress(keep, audio, axis=1)
