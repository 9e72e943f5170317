"""Cut a recording's speech into segments of about a second.

The cuts fall where the place changes or, with one microphone, where the voice does.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, squared, unit_rows
from fdbss._numerics.delays import strongest_delays
from fdbss._types import Array, Whitener
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._signatures import Cells, summed
from fdbss.stages.following import Bands
from fdbss.stages.speech import Speech


@dataclass(frozen=True, eq=False)
class Segments:
    """A row for each, in order of time. An hour takes about 8 MB."""

    start: Array
    end: Array
    lengths: Array  # in seconds, of its speech alone
    overlap: Array  # the share of that in which the network hears two people
    voices: Array  # embeddings of unit length
    signatures: Array  # float16, of unit length; without values for one microphone
    coherence: Array  # how alike the signatures of its steps are, which an overlap lowers
    delays_ms: Array  # at the last microphone, against the first
    balance_db: Array  # of the first microphone over the last

    def __len__(self) -> int:
        return len(self.start)

    @property
    def seconds(self) -> float:
        return float(self.lengths.sum())

    @property
    def overlapped(self) -> float:
        """The share of all the speech in which the network hears two people."""
        return float(self.overlap @ self.lengths / (self.seconds + TINY))

    def __getitem__(self, rows: Array | slice) -> "Segments":
        return Segments(*(values[rows] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: Iterable["Segments"]) -> "Segments":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def find_segments(
    cells: Cells,
    speech: Speech,
    whitener: Whitener,
    bands: Bands,
    start: float = 0,
    *,
    directions: bool = True,
) -> Segments:
    """``speech`` has the frames of the ``cells``, which begin at second ``start``."""
    step = tuned.STEP_FRAMES
    signatures, voices = cells.signatures(whitener, step), summed(speech.voices.astype("f4"), step)
    clarity = summed(cells.weights[:, : len(whitener)].mean(axis=1), step) / step
    weights = np.sqrt(clarity) * (summed(speech.speaks, step) > 0)
    cuts = _cuts(signatures if signatures.size else unit_rows(voices), weights)
    inside = np.searchsorted(cuts, np.arange(len(weights)), "right") == 1 + np.c_[: len(cuts)]
    inside &= weights > 0
    inside = inside[inside.sum(axis=1) > 1]
    members = (inside * weights).astype(np.float32)

    total, sums, own = members.sum(axis=1), members @ signatures, np.vecdot(members, members)
    edges = start + (np.arange(len(weights) + 1) * step - 0.5) * bands.frame_seconds
    return Segments(
        edges[inside.argmax(axis=1)],
        edges[::-1][inside[:, ::-1].argmax(axis=1)],
        inside.sum(axis=1) * step * bands.frame_seconds,
        members @ summed(speech.overlap, step) / (step * total),
        unit_rows(inside @ voices),
        unit_rows(sums).astype(np.float16),
        np.maximum(np.vecdot(sums, sums) - own, 0) / (total**2 - own + TINY),
        *(_directions(cells, members, bands) if directions else np.zeros((2, len(members)))),
    )


def _cuts(rows: Array, weights: Array) -> Array:
    """Each segment's first step, from ``rows`` that describe the steps.

    Dynamic programming makes the likeness of the pairs within segments as great as it can be.
    """
    count, longest = len(weights), tuned.LONGEST_STEPS
    likeness, pairs, worth = np.zeros((3, count, longest))  # [step, how many steps back]
    for lag in range(1, longest):
        likeness[lag:, lag] = np.vecdot(rows[lag:], rows[:-lag])
        pairs[lag:, lag] = weights[lag:] * weights[:-lag]
    usual = (likeness * pairs)[:, 2:4].sum() / (pairs[:, 2:4].sum() + TINY)
    gains = np.cumsum(pairs * (likeness - tuned.CUT_LIKENESS * usual), axis=1)
    for lag in range(1, longest):
        worth[lag:, lag] = worth[lag - 1 : -1, lag - 1] + gains[lag:, lag]
    best, lengths = [0.0], []
    for options in (worth / np.sqrt(np.arange(longest) + 1)).tolist():
        totals = [sum(pair) for pair in zip(options, reversed(best), strict=False)]
        best.append(max(totals))
        lengths.append(totals.index(best[-1]) + 1)
    cuts = [count]
    while cuts[-1]:
        cuts.append(cuts[-1] - lengths[cuts[-1] - 1])
    return np.array(cuts[:0:-1])


def _directions(cells: Cells, members: Array, bands: Bands) -> tuple[Array, Array]:
    """Delays and balances, which only order the talkers and draw their paths."""
    first, last = cells.spectra[0], cells.spectra[-1]
    phases = members @ summed(cells.phases(), tuned.STEP_FRAMES)
    delays = strongest_delays(phases, cells.bins, bands.window // 2)
    shares = cells.weights / cells.energy
    one, other = (
        members @ summed(np.vecdot(squared(x), shares), tuned.STEP_FRAMES) for x in (first, last)
    )
    return 1000 * delays / bands.sample_rate, 10 * np.log10((one + TINY) / (other + TINY))
