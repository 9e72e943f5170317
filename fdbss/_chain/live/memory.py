"""The sound that who speaks now is judged against: the open seconds, and older segments."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity.segments import Segments, find_segments
from fdbss._chain.activity.signatures import Cells
from fdbss._chain.live import tuning as tuned
from fdbss._chain.speech.listening import FRAME_SECONDS, Speech
from fdbss._chain.speech.network import EMBEDDING
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import TINY, total_power
from fdbss._types import Array, FrameSpectra, Whitener


def cells_of(spectra: FrameSpectra, weights: Array) -> Cells:
    no_powers = np.zeros((len(weights), 0))
    return Cells(spectra, total_power(spectra) + TINY, weights, np.arange(0), no_powers)


@dataclass(frozen=True, eq=False)
class Heard:
    """Segments with their talkers, and their cells, from which signatures can be made anew."""

    segments: Segments
    cells: list[Cells]
    labels: Array

    @classmethod
    def nothing(cls, values: int) -> "Heard":
        rows = np.zeros((0, EMBEDDING), "f4"), np.zeros((0, values), "f2")
        none = np.zeros(0)
        segments = Segments(none, none, none, none, none, none, *rows, none, np.zeros((0, 0)))
        return cls(segments, [], np.zeros(0, int))

    def __len__(self) -> int:
        return len(self.labels)

    def __add__(self, later: "Heard") -> "Heard":
        segments = Segments.joined([self.segments, later.segments])
        return Heard(segments, self.cells + later.cells, np.append(self.labels, later.labels))

    def __getitem__(self, chosen: Array) -> "Heard":
        cells = [self.cells[row] for row in np.flatnonzero(chosen)]
        return Heard(self.segments[chosen], cells, self.labels[chosen])

    def missing_from(self, others: "Heard") -> "Heard":
        """The segments of the talkers who have none there."""
        return self[(self.labels[:, None] != others.labels).all(axis=1)]

    def latest(self, count: int) -> "Heard":
        """So many of each talker's, so that no silence makes it forget them."""
        return self[np.triu(self.labels[:, None] == self.labels).sum(axis=1) <= count]

    def whitener(self) -> Whitener:
        spectra = np.concatenate([cells.spectra for cells in self.cells], axis=1)
        return cells_of(spectra, np.concatenate([cells.weights for cells in self.cells])).whitener()

    def whitened(self, whitener: Whitener) -> "Heard":
        rows = [cells.signatures(whitener, len(cells.weights)) for cells in self.cells]
        signatures = np.vstack([self.segments.signatures[:0], *rows]).astype(np.float16)
        return replace(self, segments=replace(self.segments, signatures=signatures))


class OpenFrames:
    """The last frames, which are cut into segments anew as more is heard."""

    def __init__(self) -> None:
        self._spectra, self._weights = list[Array](), list[Array]()
        self._speech = Speech(
            np.zeros(0, bool), np.zeros(0), np.zeros(0), np.zeros((0, EMBEDDING), "f2")
        )
        self._first = 0

    def add(self, spectra: Array, weights: Array) -> None:
        self._spectra.append(spectra)
        self._weights.append(weights)

    def hear(self, speech: Speech) -> Cells:
        """Take the network's word on the newest frames, and again on those before them."""
        before, new = len(self._speech.speaks), tuned.LISTENING_FRAMES
        stays = max(before - new, 0)
        pairs = zip(vars(self._speech).values(), vars(speech).values(), strict=True)
        self._speech = Speech(
            *(np.concatenate([old[:stays], now[stays - before - new :]]) for old, now in pairs)
        )
        weights = np.array(self._weights[: before + new]) * self._speech.speaks[:, None]
        return cells_of(np.stack(self._spectra[: before + new], axis=1), weights)

    def cut(self, cells: Cells, whitener: Whitener) -> tuple[Heard, Array]:
        """The segments, and which of them are now closed. Those frames are then dropped."""
        start = self._first * FRAME_SECONDS
        found = find_segments(cells, self._speech, whitener, Bands(16000), start, directions=False)
        seconds = np.column_stack([found.start, found.end]) - start
        frames = np.rint(seconds / FRAME_SECONDS + 0.5).astype(int)
        own = [cells_of(cells.spectra[:, a:b].copy(), cells.weights[a:b].copy()) for a, b in frames]
        excess = len(cells.weights) - tuned.OPEN_FRAMES
        closed = frames[:, 0] < excess
        gone = max(excess, frames[closed, 1].max(initial=0))
        del self._spectra[:gone], self._weights[:gone]
        self._speech = Speech(*(values[gone:] for values in vars(self._speech).values()))
        self._first += gone
        return Heard(found, own, np.zeros(len(own), int)), closed
