"""Which close microphones have a talker of their own, and when each of those speaks."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.recording.close.levels import (
    SEGMENT_SECONDS,
    SILENT_DB,
    SPEECH_DB,
    level_leads,
    lingering,
    loud_levels,
)
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import TINY
from fdbss._numerics.loudness import lowest_floor, noise_floor
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array, TrackLevels

_LEAST_LEAD_DB = 3.5  # for a track to have a talker
_SURE_LEAD_DB = 6  # for the levels to say when that talker speaks
_ABOVE_NOISE_DB = 6  # which a room's own sound does not reach


@dataclass(frozen=True, eq=False)
class Assignment:
    tracks: list[int]  # those with a talker
    levels: Array  # how loud each of those talkers is in their own, as an amplitude
    gains: Array  # dividing by them puts each talker furthest ahead in their own, however soft
    leads: Array  # (talkers, segments): by how many decibels each is ahead, or -inf
    running: Array  # for each segment, whether all those tracks have begun and none has ended

    @property
    def is_sure(self) -> bool:
        return len(self.tracks) > 1 and bool(loud_levels(self.leads).min() > _SURE_LEAD_DB)

    def without(self, tracks: list[int]) -> "Assignment":
        kept = np.isin(self.tracks, tracks, invert=True)
        rows = (self.levels[kept], self.gains[kept], self.leads[kept], self.running)
        return Assignment(np.compress(kept, self.tracks).tolist(), *rows)


def assign_talkers(levels: TrackLevels, among: list[int]) -> Assignment:
    """From ``(tracks, segments)`` in decibels, at any gains.

    A track with a talker is at times further ahead of every other than gains can explain. A room
    microphone or a mix never is: whoever it hears, their own microphone hears them better.
    """
    loud = loud_levels(levels)
    speech = (levels >= loud[:, None] - SPEECH_DB) & _above_noise(levels)
    tracks = list(among)
    while len(tracks) > 1:
        balance = _balance(levels[tracks])
        leads = np.where(speech[tracks], _leads(levels[tracks] - balance[:, None]), -np.inf)
        best = loud_levels(leads)
        if best.min() > _LEAST_LEAD_DB:
            if len(tracks) > MAX_MODELLED:
                raise FdbssError(
                    f"{len(tracks)} tracks have talkers, and the limit is {MAX_MODELLED}. "
                    "Give fewer."
                )
            own = [
                np.quantile(row[lead > 0], 0.8)
                for row, lead in zip(levels[tracks], leads, strict=True)
            ]
            amplitudes, gains = 10 ** (np.array([own, balance + np.mean(own)]) / 20)
            return Assignment(tracks, amplitudes, gains, leads, _running(levels[tracks]))
        # Between two that are alike, the one that stands further above its background stays.
        floors = [lowest_floor(10 ** (row / 10), SEGMENT_SECONDS) for row in levels[tracks]]
        clarity = loud[tracks] - 10 * np.log10(np.add(floors, TINY))
        tracks.pop(int(clarity.argmin() if len(tracks) == 2 else (best + 0.02 * clarity).argmin()))
    leads, amplitude = levels[tracks] - loud[tracks, None] + 10, 10 ** (loud[tracks] / 20)
    return Assignment(tracks, amplitude, amplitude, leads, _running(levels[tracks]))


def assigned_as_told(levels: TrackLevels, tracks: list[int]) -> Assignment:
    """For ``tracks`` that are known to have a talker each."""
    loud = loud_levels(levels[tracks])
    leads, amplitudes = _leads(levels[tracks] - loud[:, None]).clip(0) + 1, 10 ** (loud / 20)
    return Assignment(tracks, amplitudes, amplitudes, leads, _running(levels[tracks]))


def _running(levels: TrackLevels) -> Array:
    heard = np.cumsum(levels > SILENT_DB, axis=1)
    return np.asarray(((heard > 0) & (heard < heard[:, -1:])).all(axis=0))


def _above_noise(levels: TrackLevels) -> Array:
    """In a pause, the track of someone who never speaks is ahead by its noise alone."""
    power = 10 ** (levels / 10)
    floors = noise_floor(power.T, SEGMENT_SECONDS).T
    return np.asarray(power > 10 ** (_ABOVE_NOISE_DB / 10) * floors)


def _balance(levels: TrackLevels) -> Array:
    """The decibels to take off each track, for every two to lead each other by as much."""
    pairs = level_leads(levels)
    return np.asarray((pairs - pairs.T).mean(axis=1) / 2)


def _leads(balanced: TrackLevels) -> TrackLevels:
    rivals = lingering(balanced)
    leads = [row - np.delete(rivals, k, axis=0).max(axis=0) for k, row in enumerate(balanced)]
    return np.array(leads)
