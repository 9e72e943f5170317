"""Run the network over audio at any sample rate."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import evenly_spread, running_extreme, sigmoid
from fdbss._recording import true_runs
from fdbss._types import Array, Audio
from fdbss.stages.speech._features import HOP, RATE, log_mels
from fdbss.stages.speech._network import forward

FRAME_SECONDS = 4 * HOP / RATE  # two of the network's frames
CHUNK_SECONDS = 8  # whole frames, for listening to a long recording a part at a time
_MICROPHONES = 2  # as in training. Adding their powers evens out how a direction colours a voice.
_SURE = 0.98  # which all but half a percent of speech reaches somewhere, and a crowd seldom does
_REACH = 4  # frames, for which soft onsets precede speech and echoes follow it


@dataclass(frozen=True, eq=False)
class Speech:
    """A row for each frame. The sum of ``voices`` over any span is its voice embedding."""

    speaks: Array  # whether anyone does
    overlap: Array  # the chance that two do, if so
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
        """For each frame, how many people's sound it may hold: none, one or two."""
        nearby = running_extreme(self.speaks, _REACH, np.maximum)
        return np.asarray(nearby * (1 + (self.overlap > 0.5)), np.int8)


def at_times(by_frame: Array, seconds: Array) -> Array:
    """The rows of the frames that are nearest to those times."""
    return by_frame.take(np.rint(seconds / FRAME_SECONDS).astype(int), axis=0, mode="clip")


def listen(audio: Audio, sample_rate: int) -> Speech:
    """Frame t is centred on about t times ``FRAME_SECONDS``."""
    audio = audio[evenly_spread(len(audio), _MICROPHONES)]
    audio = np.asarray(audio / (max(audio.max(), -audio.min()) or 1), np.float32)
    if sample_rate != RATE:
        import soxr

        audio = np.array([soxr.resample(channel, sample_rate, RATE) for channel in audio])
    voices, log_odds = forward(log_mels(np.pad(audio, ((0, 0), (0, -audio.shape[1] % (4 * HOP))))))
    chance, overlap = sigmoid((log_odds[::2] + log_odds[1::2]).T / 2)
    speaks = np.zeros(len(chance), bool)
    for start, stop in true_runs(chance > 0.5):
        speaks[start:stop] = chance[start:stop].max() > _SURE
    return Speech(speaks, overlap, (voices[::2] + voices[1::2]).astype(np.float16))
