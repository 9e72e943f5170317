"""From labelled segments to the talkers' activity: each one's chance of leading in every frame."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.seating import same_place
from fdbss._chain.activity.signatures import Cells
from fdbss._chain.gss.separation import Guide
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import shares_of, unit_rows
from fdbss._types import Activity, Array, FrameSpectra, Packed, TurnRows, Whitener

_EDGE_SECONDS = 0.3  # how far a segment's speaker reaches beyond it
_NEARBY_SEGMENTS = 16  # of each talker's from before and after a chunk


@dataclass(frozen=True, eq=False)
class Places:
    """Where people spoke from, whenever that was, and whose each place is."""

    whitener: Whitener
    signatures: Array
    labels: Array
    talkers: int

    @classmethod
    def of(cls, diarization: Diarization, whitener: Whitener) -> "Places":
        """One for each talker."""
        means = unit_rows(diarization.members.astype(np.float32) @ diarization.segments.signatures)
        return cls(whitener, means, np.arange(diarization.talkers), diarization.talkers)


@dataclass(frozen=True, eq=False)
class ActivityModel:
    """Places with the times at which they held, and rows (talker, start, end) of known turns."""

    places: Places
    start: Array
    end: Array
    same_place: Array  # (talkers, talkers)
    turns: TurnRows

    @classmethod
    def of(cls, diarization: Diarization, whitener: Whitener) -> "ActivityModel":
        segments, clearest = diarization.segments, diarization.members.max(axis=1, initial=0)
        kept = segments.purity >= tuned.LEAST_PURITY * clearest[diarization.labels]
        labels = diarization.labels[kept]
        places = Places(whitener, segments.signatures[kept], labels, diarization.talkers)
        start, end = segments.start[kept], segments.end[kept]
        return cls(places, start, end, same_place(diarization), np.zeros((0, 3)))

    @classmethod
    def timeless(cls, places: Places) -> "ActivityModel":
        always = np.full(len(places.labels), np.inf)
        return cls(places, -always, always, np.eye(places.talkers, dtype=bool), np.zeros((0, 3)))

    def renumbered(self, numbers: Array) -> "ActivityModel":
        """Talker k becomes ``numbers[k]``."""
        turns = np.column_stack([numbers[self.turns[:, 0].astype(int)], self.turns[:, 1:]])
        places = replace(self.places, labels=numbers[self.places.labels])
        order = np.ix_(numbers.argsort(), numbers.argsort())
        return replace(self, places=places, same_place=self.same_place[order], turns=turns)

    def guide(self, bands: Bands, means: Packed) -> Guide:
        return Guide(bands, self.from_second, means, self.same_place)

    def from_second(self, start: float, spectra: FrameSpectra, bands: Bands) -> Activity:
        seconds = start + np.arange(spectra.shape[1]) * bands.frame_seconds
        return self.activity(Cells.of(spectra, bands), seconds)

    def activity(self, cells: Cells, seconds: Array) -> Activity:
        """``(talkers, frames)``, for frames at those ascending ``seconds`` of the recording."""
        nats = self._nats(cells.signatures(self.places.whitener), seconds)
        return shares_of(np.exp(nats)).astype(np.float32)

    def _nats(self, signatures: Array, seconds: Array) -> Array:
        """Each talker's log chance of leading in each frame."""
        place, speaks = np.zeros((2, self.places.talkers, len(seconds)))
        for talker in range(self.places.talkers):
            own = self._nearest(talker, seconds)
            gaps = _gaps(seconds[:, None], self.start[own], self.end[own])
            alike = signatures @ self.places.signatures[own].T.astype(np.float32)
            place[talker] = alike.max(axis=1, initial=-1)
            speaks[talker] = np.exp(-gaps.min(axis=1, initial=np.inf) / _EDGE_SECONDS)
            _, start, end = self.turns[self.turns[:, 0] == talker].T
            started, ended = (np.searchsorted(np.sort(edge), seconds) for edge in (start, end))
            speaks[talker, started > ended] = 1.5  # the user's turn outweighs a segment
            place[talker, started > ended] = place[talker, started > ended].clip(0)
        return np.asarray(2 * tuned.PLACE_NATS * (2 * place + speaks))

    def _nearest(self, talker: int, seconds: Array) -> Array:
        """The talker's segments among those frames, and a few around."""
        own = np.flatnonzero(self.places.labels == talker)
        start, end = self.start[own], self.end[own]
        around = np.searchsorted(seconds, start) - np.array([[1], [0]])
        gaps = _gaps(seconds.take(around, mode="clip"), start, end).min(axis=0)
        return own[np.argsort(gaps, kind="stable")[: np.sum(gaps < 1) + _NEARBY_SEGMENTS]]


def _gaps(seconds: Array, start: Array, end: Array) -> Array:
    return np.asarray(np.maximum(np.maximum(start - seconds, seconds - end), 0), np.float32)
