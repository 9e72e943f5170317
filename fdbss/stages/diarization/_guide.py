"""From labelled segments to a first guess of each talker's share of every frame."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array
from fdbss.stages.diarization._search import Diarization
from fdbss.stages.diarization._signatures import Cells
from fdbss.stages.following import Bands, blurred

_SCALE = 0.08  # the likeness that is worth one nat
_BLUR = 0.2  # of each neighbouring frame
_FAR = (0.7, 0.5)  # what is left of a likeness from long ago, for someone seated and a walker
_FADE_SECONDS = 1.5
_OWN_SEGMENT, _EDGE_SECONDS = 0.24, 0.3  # likeness for being in a talker's segment, and its reach
_LABELLED = 0.15  # and for being in a turn that the user gave
_NEAR_SECONDS, _LEAST_SEGMENTS = 10, 24  # which segments a frame is held against
_FEW_SEGMENTS = 5  # someone who has no more than these has little else to go by
_LEAST_TRUST = 0.3


@dataclass(frozen=True, eq=False)
class Places:
    """Where people spoke from, whenever that was, and whose each place is."""

    whitener: Array
    signatures: Array
    owners: Array
    talkers: int

    @classmethod
    def of(cls, found: Diarization, whitener: Array) -> "Places":
        """One for each talker."""
        means = unit_rows(found.members.astype(np.float32) @ found.segments.signatures)
        return cls(whitener, means, np.arange(found.talkers), found.talkers)


@dataclass(frozen=True, eq=False)
class Guide:
    """Places with the times at which they held, and rows (talker, start, end) of known turns."""

    places: Places
    start: Array
    end: Array
    walks: Array
    turns: Array

    @classmethod
    def of(cls, found: Diarization, whitener: Array, turns: Array | None = None) -> "Guide":
        segments, clearest = found.segments, found.members.max(axis=1, initial=0)
        kept = found.trust >= _LEAST_TRUST * clearest[found.labels]
        places = Places(whitener, segments.signatures[kept], found.labels[kept], found.talkers)
        known = np.zeros((0, 3)) if turns is None else turns
        return cls(places, segments.start[kept], segments.end[kept], found.walks, known)

    @classmethod
    def timeless(cls, places: Places) -> "Guide":
        always = np.full(len(places.owners), np.inf)
        return cls(places, -always, always, np.ones(places.talkers, bool), np.zeros((0, 3)))

    def renumbered(self, numbers: Array) -> "Guide":
        """Talker k becomes ``numbers[k]``."""
        turns = np.column_stack([numbers[self.turns[:, 0].astype(int)], self.turns[:, 1:]])
        places = replace(self.places, owners=numbers[self.places.owners])
        return replace(self, places=places, walks=self.walks[numbers.argsort()], turns=turns)

    def from_second(self, start: float, spectra: Array, bands: Bands) -> Array:
        seconds = start + np.arange(spectra.shape[1]) * bands.frame_seconds
        return self.shares(Cells.of(spectra, bands), seconds)

    def shares(self, cells: Cells, seconds: Array) -> Array:
        """``(talkers, frames)``, for frames at those ascending ``seconds`` of the recording."""
        signatures = blurred(cells.signatures(self.places.whitener), _BLUR) / (1 + 2 * _BLUR)
        best = np.full((self.places.talkers, len(seconds)), -1.0)
        for talker, row in enumerate(best):
            own = self._nearest(talker, seconds)
            gaps = _gaps(seconds[:, None], self.start[own], self.end[own])
            far = _FAR[int(self.walks[talker])]
            alike = signatures @ self.places.signatures[own].T.astype(np.float32)
            alike *= far + (1 - far) * np.exp(-gaps / _FADE_SECONDS)
            if not self.walks[talker]:  # a segment would claim another's remark that lies within it
                alike[gaps == 0] *= np.exp((1 - len(own)) / _FEW_SEGMENTS)
            inside = np.exp(-gaps.min(axis=1, initial=np.inf) / _EDGE_SECONDS)
            row[:] = alike.max(axis=1, initial=-1) + _OWN_SEGMENT * inside
            _, start, end = self.turns[self.turns[:, 0] == talker].T
            started, ended = (np.searchsorted(np.sort(edge), seconds) for edge in (start, end))
            row[:] = np.where(started > ended, np.maximum(row, 0) + _LABELLED, row)
        odds = np.exp(best / _SCALE)
        return np.asarray(odds / odds.sum(axis=0), np.float32)

    def _nearest(self, talker: int, seconds: Array) -> Array:
        own = np.flatnonzero(self.places.owners == talker)
        after = np.searchsorted(seconds, self.start[own]) - [[1], [0]]
        gaps = _gaps(seconds[after.clip(0, len(seconds) - 1)], self.start[own], self.end[own]).min(
            axis=0
        )
        return own[np.argsort(gaps)[: max(_LEAST_SEGMENTS, np.sum(gaps < _NEAR_SECONDS))]]


def _gaps(seconds: Array, start: Array, end: Array) -> Array:
    return np.asarray(np.maximum(np.maximum(start - seconds, seconds - end), 0), np.float32)
