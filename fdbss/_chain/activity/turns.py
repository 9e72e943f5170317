"""Who speaks when in separated tracks.

The network says where there is speech. The levels say whose it is, and where exactly it starts and
ends.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fdbss._chain.speech.listening import CHUNK_SECONDS, at_times, listen
from fdbss._numerics.algebra import TINY, moving_sum, running_extreme
from fdbss._numerics.loudness import frame_energy, lowest_floor
from fdbss._recording import in_chunks, joined, true_runs
from fdbss._threads import in_threads, one_blas_thread
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND = 50
_AUDIBLE = 10 ** (-33 / 10)  # against the talker's loud speech, or a whisper's own level
_WORD = 10 ** (-24 / 10)  # which a word reaches somewhere, and an echo or a breath does not
_OWN = 10 ** (-25 / 10)  # against the others just then, for a frame to be possibly the talker's
_CERTAINLY_OWN = 10 ** (-15 / 10)
_ABOVE_FLOOR = 2  # times the room tone at its lowest
_BRIDGED_FRAMES = 12  # 240 ms, the gaps between words
_CERTAIN_FRAMES = 3  # that a turn must hold, as a click does not


class Turn(NamedTuple):
    """``talker`` counts from 1, like the files. The times are in seconds."""

    talker: int
    start: float
    end: float


class TurnFinder:
    """Takes the talkers block by block, and keeps about 70 numbers a second of each.

    The ``peak`` is for all or for each. With what was ``heard`` in the mixture, the
    network need not run again, and the turns are rougher.
    """

    def __init__(self, sample_rate: int, peak: Array | float, heard: Array | None = None) -> None:
        self._rate, self._hop = sample_rate, sample_rate // _FRAMES_PER_SECOND
        self._scale, self._samples, self._mixture = 1 / (np.c_[peak] ** 2 + TINY**2), 0, heard
        self._energies: list[Array] = []
        self._speech: list[Array] = []
        self._unmeasured: list[Audio] = []
        self._unheard: list[Audio] = []

    def add(self, talkers: Audio) -> None:
        self._samples += talkers.shape[1]
        whole, self._unmeasured = _in_multiples([*self._unmeasured, talkers], self._hop)
        self._energies.append(self._energy(whole))
        if self._mixture is None:
            size = CHUNK_SECONDS * self._rate
            whole, self._unheard = _in_multiples([*self._unheard, talkers], size)
            self._speech += map(self._heard, in_chunks([whole], size))

    def turns(self) -> tuple[Turn, ...]:
        energy = moving_sum(joined([*self._energies, *map(self._energy, self._unmeasured)]).T, 3).T
        seconds = (np.arange(energy.shape[1]) + 0.5) * self._hop / self._rate
        if self._mixture is None:
            speech = joined([*self._speech, *map(self._heard, self._unheard)])
        else:
            speech = np.tile(self._mixture, (len(energy), 1))
        floor = _ABOVE_FLOOR * lowest_floor(energy.sum(axis=0), 1 / _FRAMES_PER_SECOND)
        spans = partial(_spans, energy, floor)
        found = [
            Turn(talker + 1, *(round(at / self._rate, 3) for at in span))
            for talker, heard in enumerate(at_times(speech.T, seconds).T)
            for span in (spans(talker, heard) * self._hop).clip(0, self._samples).tolist()
        ]
        return tuple(sorted(found, key=lambda turn: (turn.start, turn.talker)))

    def _energy(self, talkers: Audio) -> Array:
        return np.asarray(frame_energy(talkers, self._hop) * self._scale, np.float32)

    def _heard(self, talkers: Audio) -> Array:
        with one_blas_thread():
            each = in_threads(partial(listen, sample_rate=self._rate), talkers[:, None])
            return np.array([speech.speaks for speech in each])


def _in_multiples(blocks: list[Audio], size: int) -> tuple[Audio, list[Audio]]:
    """As many samples as fill parts of that size, and any that are left."""
    audio = joined(blocks)
    whole = audio.shape[1] // size * size
    return audio[:, :whole], ([audio[:, whole:].copy()] if whole < audio.shape[1] else [])


def _spans(energy: Array, floor: Array, talker: int, speech: Array) -> Array:
    """Runs of frames that could be the talker's speech, and somewhere certainly are."""
    own, total = energy[talker], energy.sum(axis=0)
    others = running_extreme(np.maximum(total - own, 0), 2, np.maximum)
    if not (leading := own[speech & (own > others)]).size:
        return np.zeros((0, 2), int)
    reach = _FRAMES_PER_SECOND // 2
    loud = np.minimum(running_extreme(own, reach, np.maximum), np.quantile(leading, 0.9))
    floor = np.minimum(floor, _AUDIBLE**0.5 * loud)  # for speech that never pauses
    possible = (own > np.maximum(_AUDIBLE * loud, floor)) & (own > _OWN * others)
    # A breath or a hesitation between words is part of the turn.
    around = running_extreme(speech, reach, np.maximum)
    possible &= running_extreme(around, reach - _BRIDGED_FRAMES // 2, np.minimum)
    # A talker who never speaks still has leftovers, and far voices are nobody's.
    certain = possible & speech & (own > _AUDIBLE * np.quantile(total[speech], 0.9))
    certain &= own > _CERTAINLY_OWN * others
    so_far = np.concatenate([[0], np.cumsum(certain)])
    for start, stop in true_runs(possible):
        possible[start:stop] = own[start:stop].max() > _WORD * loud[start:stop].max()
    for start, stop in true_runs(~possible):
        possible[start:stop] = 0 < start < stop < len(own) and stop - start <= _BRIDGED_FRAMES
    runs = true_runs(possible)
    return np.asarray(runs[so_far[runs[:, 1]] - so_far[runs[:, 0]] >= _CERTAIN_FRAMES])
