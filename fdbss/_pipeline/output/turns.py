"""Who speaks when, from the separated signals."""

from typing import NamedTuple

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, running_extreme
from fdbss._numerics.loudness import frame_energy
from fdbss._recording import joined, true_runs
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND = 50
_AUDIBLE = 10 ** (-33 / 10)  # against the talker's loud speech, for a frame to be possibly theirs
_CERTAIN = 10 ** (-18 / 10)  # and certainly
_OWN = 10 ** (-25 / 10)  # against the others just then, likewise
_CERTAINLY_OWN = 10 ** (-8 / 10)
_ABOVE_FLOOR = 3  # times the room tone
_NOISE_FRAMES = 25  # over which the noise that was taken out is averaged
# Times that noise, for possibly and certainly: its leftovers are fainter than it.
_OVER_NOISE = (0.2, 8)
_BRIDGED_FRAMES = 12  # 240 ms, the gaps between words
_CERTAIN_FRAMES = 3  # that a turn must hold, as a click does not


class Turn(NamedTuple):
    """``talker`` counts from 1, like the files. The times are in seconds."""

    talker: int
    start: float
    end: float


class TurnFinder:
    """Takes the talkers block by block, and keeps 50 numbers a second of each."""

    def __init__(self, sample_rate: int, peak: float) -> None:
        self._rate, self._hop = sample_rate, sample_rate // _FRAMES_PER_SECOND
        self._scale, self._samples = 1 / (peak**2 + TINY**2), 0
        self._energies: list[Array] = []
        self._rest: list[Array] = []

    def add(self, talkers: Audio, noise: Array | None = None) -> None:
        """``noise`` is what was taken out of them, if any was."""
        talkers = np.vstack([talkers, 0 * talkers[0] if noise is None else noise])
        self._samples += talkers.shape[1]
        talkers = joined([*self._rest, talkers])
        whole = talkers.shape[1] // self._hop * self._hop
        self._energies.append(self._energy(talkers[:, :whole]))
        self._rest = [talkers[:, whole:].copy()]

    def turns(self) -> tuple[Turn, ...]:
        energy = moving_sum(joined([*self._energies, *map(self._energy, self._rest)]).T, 3).T
        energy, noise = energy[:-1], moving_sum(energy[-1], _NOISE_FRAMES) / _NOISE_FRAMES
        found = [
            Turn(talker + 1, *(round(at / self._rate, 3) for at in span))
            for talker in range(len(energy))
            for span in (_speech(energy, talker, noise) * self._hop).clip(0, self._samples).tolist()
        ]
        return tuple(sorted(found, key=lambda turn: (turn.start, turn.talker)))

    def _energy(self, talkers: Audio) -> Array:
        return np.asarray(frame_energy(talkers, self._hop) * self._scale, np.float32)


def _speech(energy: Array, talker: int, noise: Array) -> Array:
    """Runs of frames that could be the talker's, and somewhere certainly are."""
    own, total = energy[talker], energy.sum(axis=0)
    others = running_extreme(np.maximum(total - own, 0), 2, np.maximum)
    floor = _ABOVE_FLOOR * np.quantile(total[total > 0], 0.03) if total.any() else 0
    leading = own[(own > others) & (own > 2 * floor)]
    if len(leading) < _CERTAIN_FRAMES:
        return np.zeros((0, 2), int)
    # A talker who never speaks has only leftovers to be loud with.
    loud = max(np.quantile(leading, 0.9), np.quantile(total, 0.95) * _AUDIBLE)
    possible = (own > max(_AUDIBLE * loud, min(floor, _CERTAIN * loud))) & (own > _OWN * others)
    certain = possible & (own > max(_CERTAIN * loud, 2 * floor)) & (own > _CERTAINLY_OWN * others)
    possible &= own > _OVER_NOISE[0] * noise
    certain &= own > _OVER_NOISE[1] * noise
    for start, stop in true_runs(possible):
        possible[start:stop] = own[start:stop].max() > _CERTAIN * loud / 4
    for start, stop in true_runs(~possible):
        possible[start:stop] = 0 < start < stop < len(own) and stop - start <= _BRIDGED_FRAMES
    runs = true_runs(possible)
    so_far = np.concatenate([[0], np.cumsum(certain)])
    return np.asarray(runs[so_far[runs[:, 1]] - so_far[runs[:, 0]] >= _CERTAIN_FRAMES])
