"""Run the network over audio at any sample rate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdbss._chain.speech.features import HOP, RATE, log_mels
from fdbss._chain.speech.network import activity_odds, voice_features, voice_parts
from fdbss._numerics.algebra import running_extreme, sigmoid
from fdbss._recording import in_chunks, true_runs
from fdbss._threads import in_threads
from fdbss._types import Array, Audio

FRAME_SECONDS = 4 * HOP / RATE  # two of the network's frames
CHUNK_SECONDS = 8  # whole frames, for listening to a long recording a part at a time
OVERLAP_CHANCE = 0.3  # from which two are taken to speak; real overlaps are subtler than mixed ones
_SURE = 0.98  # which all but half a percent of speech reaches somewhere, and a crowd seldom does
_REACH = 4  # frames, for which soft onsets precede speech and echoes follow it


@dataclass(frozen=True, eq=False)
class Speech:
    """A row for each frame. The sum of ``voices`` over any span is its voice embedding."""

    speaks: Array  # whether anyone does
    overlap: Array  # the chance that two do, if so
    change: Array  # the chance that another person takes the floor about then
    voices: Array  # (frames, EMBEDDING), float16

    @classmethod
    def joined(cls, parts: Iterable["Speech"]) -> "Speech":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def seconds(self) -> float:
        return float(self.speaks.sum() * FRAME_SECONDS)

    def at(self, seconds: Array) -> "Speech":
        return Speech(*(at_times(values, seconds) for values in vars(self).values()))

    def heard(self) -> Array:
        """For each frame, whether it may hold someone's sound."""
        return running_extreme(self.speaks, _REACH, np.maximum)


def at_times(by_frame: Array, seconds: Array) -> Array:
    """The rows of the frames that are nearest to those times."""
    return by_frame.take(np.rint(seconds / FRAME_SECONDS).astype(int), axis=0, mode="clip")


def listen(audio: Audio, sample_rate: int) -> Speech:
    """Frame t is centred on about t times ``FRAME_SECONDS``.

    The channels' powers are added, which evens out how a direction colours a voice.
    """
    return _decided(_chances(audio, sample_rate))


def listen_to_blocks(blocks: Iterable[Audio], sample_rate: int) -> Speech:
    """The same for any length, on every core."""
    chunks = in_chunks(blocks, CHUNK_SECONDS * sample_rate)
    return _decided(Speech.joined(in_threads(partial(_chances, sample_rate=sample_rate), chunks)))


def voices_in(audio: Audio, sample_rate: int) -> Array:
    """The ``voices`` of :func:`listen` alone, which take two thirds of the time."""
    return _voices(voice_features(_mels(audio, sample_rate)[0]))


def _decided(heard: Speech) -> Speech:
    speaks = np.zeros(len(heard.speaks), bool)
    for start, stop in true_runs(heard.speaks > 0.5):
        speaks[start:stop] = heard.speaks[start:stop].max() > _SURE
    return replace(heard, speaks=speaks)


def _chances(audio: Audio, sample_rate: int) -> Speech:
    """Its ``speaks`` is still a chance."""
    mels, levels = _mels(audio, sample_rate)
    features = voice_features(mels)
    chance, overlap, change = sigmoid(activity_odds(mels, levels, features).T)
    return Speech(chance, overlap, change, _voices(features))


def _mels(audio: Audio, sample_rate: int) -> tuple[Array, Array]:
    audio = np.asarray(audio / (max(audio.max(), -audio.min()) or 1), np.float32)
    if sample_rate != RATE:
        import soxr

        audio = np.array([soxr.resample(channel, sample_rate, RATE) for channel in audio])
    return log_mels(np.pad(audio, ((0, 0), (0, -audio.shape[1] % (4 * HOP)))))


def _voices(features: Array) -> Array:
    parts = voice_parts(features)
    return np.asarray(parts[::2] + parts[1::2], np.float16)
