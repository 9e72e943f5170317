"""Digital silence and long pauses, which say nothing about the talkers."""

import numpy as np

from fdbss._numerics.algebra import moving_sum
from fdbss._numerics.loudness import loud_level, noise_floor
from fdbss._recording import true_runs
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND = 20
_SMOOTHED_FRAMES = 5  # a quarter of a second
_ABOVE_FLOOR = 2  # times the quietest frames' power, for sound
_ALWAYS_PAUSE, _NEVER_PAUSE = 10 ** (-30 / 10), 10 ** (-8 / 10)  # relative to the loud frames
_KEPT_FRAMES = 7  # around any sound, for its reverberation and for ordinary gaps in speech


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


def without_pauses(audio: Audio, sample_rate: int) -> Audio:
    """Room tone would outweigh the speech, since every model favours its quietest frames."""
    frame = sample_rate // _FRAMES_PER_SECOND
    frames = audio[:, : audio.shape[1] // frame * frame].reshape(len(audio), -1, frame)
    power = frames.var(axis=2).sum(axis=0)
    quiet = noise_floor(power, 1 / _FRAMES_PER_SECOND)
    power = moving_sum(power, _SMOOTHED_FRAMES) / _SMOOTHED_FRAMES
    loud = loud_level(power, _FRAMES_PER_SECOND)
    room_tone = np.minimum(_ABOVE_FLOOR * quiet, _NEVER_PAUSE * loud)
    is_sound = power >= np.maximum(room_tone, _ALWAYS_PAUSE * loud)
    near_sound = moving_sum(is_sound.astype(int), _KEPT_FRAMES) > 0
    if near_sound.mean() > 0.9:  # a few pauses do less harm than the cuts would
        return audio
    return frames[:, near_sound].reshape(len(audio), -1)
