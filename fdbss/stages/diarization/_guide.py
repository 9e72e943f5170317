"""From labelled segments to a first guess of each talker's share of every frame."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import shares_of, unit_rows
from fdbss._types import Array, FrameSpectra, Shares, TurnRows, Whitener
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._search import Diarization
from fdbss.stages.diarization._signatures import Cells
from fdbss.stages.following import Bands, blurred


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
class Guide:
    """Places with the times at which they held, and rows (talker, start, end) of known turns."""

    places: Places
    start: Array
    end: Array
    walks: Array
    turns: TurnRows

    @classmethod
    def of(
        cls, diarization: Diarization, whitener: Whitener, turns: TurnRows | None = None
    ) -> "Guide":
        segments, clearest = diarization.segments, diarization.members.max(axis=1, initial=0)
        kept = diarization.trust >= tuned.LEAST_TRUST * clearest[diarization.labels]
        labels = diarization.labels[kept]
        places = Places(whitener, segments.signatures[kept], labels, diarization.talkers)
        known = np.zeros((0, 3)) if turns is None else turns
        return cls(places, segments.start[kept], segments.end[kept], diarization.walks, known)

    @classmethod
    def timeless(cls, places: Places) -> "Guide":
        always = np.full(len(places.labels), np.inf)
        return cls(places, -always, always, np.ones(places.talkers, bool), np.zeros((0, 3)))

    def renumbered(self, numbers: Array) -> "Guide":
        """Talker k becomes ``numbers[k]``."""
        turns = np.column_stack([numbers[self.turns[:, 0].astype(int)], self.turns[:, 1:]])
        places = replace(self.places, labels=numbers[self.places.labels])
        return replace(self, places=places, walks=self.walks[numbers.argsort()], turns=turns)

    def from_second(self, start: float, spectra: FrameSpectra, bands: Bands) -> Shares:
        seconds = start + np.arange(spectra.shape[1]) * bands.frame_seconds
        return self.shares(Cells.of(spectra, bands), seconds)

    def shares(self, cells: Cells, seconds: Array) -> Shares:
        """``(talkers, frames)``, for frames at those ascending ``seconds`` of the recording."""
        signatures = blurred(cells.signatures(self.places.whitener), tuned.FRAME_BLUR)
        signatures /= 1 + 2 * tuned.FRAME_BLUR
        best = np.full((self.places.talkers, len(seconds)), -1.0)
        for talker, row in enumerate(best):
            own = self._nearest(talker, seconds)
            gaps = _gaps(seconds[:, None], self.start[own], self.end[own])
            far = tuned.FAR[int(self.walks[talker])]
            alike = signatures @ self.places.signatures[own].T.astype(np.float32)
            alike *= far + (1 - far) * np.exp(-gaps / tuned.FADE_SECONDS)
            if not self.walks[talker]:  # a segment would claim another's remark that lies within it
                alike[gaps == 0] *= np.exp((1 - len(own)) / tuned.FEW_SEGMENTS)
            inside = np.exp(-gaps.min(axis=1, initial=np.inf) / tuned.EDGE_SECONDS)
            row[:] = alike.max(axis=1, initial=-1) + tuned.OWN_SEGMENT * inside
            _, start, end = self.turns[self.turns[:, 0] == talker].T
            started, ended = (np.searchsorted(np.sort(edge), seconds) for edge in (start, end))
            row[:] = np.where(started > ended, np.maximum(row, 0) + tuned.LABELLED, row)
        return shares_of(np.exp(best / tuned.LIKENESS_PER_NAT)).astype(np.float32)

    def _nearest(self, talker: int, seconds: Array) -> Array:
        own = np.flatnonzero(self.places.labels == talker)
        start, end = self.start[own], self.end[own]
        around = np.searchsorted(seconds, start) - np.array([[1], [0]])
        gaps = _gaps(seconds.take(around, mode="clip"), start, end).min(axis=0)
        return own[np.argsort(gaps)[: max(tuned.LEAST_SEGMENTS, np.sum(gaps < tuned.NEAR_SECONDS))]]


def _gaps(seconds: Array, start: Array, end: Array) -> Array:
    return np.asarray(np.maximum(np.maximum(start - seconds, seconds - end), 0), np.float32)
