"""Cut a recording's speech into segments of about a second.

The cuts fall where the network hears a new speaker, and where the place changes.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdbss._chain.activity.signatures import Cells, summed
from fdbss._chain.speech.listening import OVERLAP_CHANCE, Speech
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import TINY, shares_of, unit_rows, weighted_quantile
from fdbss._numerics.delays import strongest_delays
from fdbss._types import Array, Whitener

_STEP_FRAMES = 2  # a step is 128 ms
_LONGEST_STEPS = 10  # a walker has moved on by then
_AT_ONCE = 0.6  # of the speech, in which the network hears two
_CUT_LIKENESS = 0.45  # of the usual likeness of steps nearby; less is someone else


@dataclass(frozen=True, eq=False)
class Segments:
    """A row for each, in order of time. An hour takes about 8 MB."""

    start: Array
    end: Array
    lengths: Array  # in seconds, of its speech alone
    clarity: Array  # how far that stands above the background, which a breath does not
    overlap: Array  # the network's mean chance that two people speak
    change: Array  # the chance that its speaker is not that of the segment before
    voices: Array  # embeddings of unit length
    signatures: Array  # float16, of unit length; without values for one microphone
    delays_ms: Array  # at the last microphone, against the first
    shares: Array  # (segments, microphones): each one's part of the clear sound

    def __len__(self) -> int:
        return len(self.start)

    @property
    def seconds(self) -> float:
        return float(self.lengths.sum())

    @property
    def overlapped(self) -> float:
        """The share of all the speech in which the network hears two people."""
        return float((self.overlap > OVERLAP_CHANCE) @ self.lengths / (self.seconds + TINY))

    @property
    def mostly_overlap(self) -> bool:
        return self.overlapped > _AT_ONCE

    @property
    def purity(self) -> Array:
        """From about 0 for an overlap to 1 for one person."""
        return np.asarray((1 - self.overlap) ** 2 + 0.02)

    @property
    def weights(self) -> Array:
        """How much each says about its speaker, in seconds."""
        usual = weighted_quantile(self.clarity, self.lengths, 0.6) + TINY
        seconds = self.lengths * self.purity * np.minimum(self.clarity / usual, 1)
        return np.asarray(seconds + 1e-6, np.float32)

    @property
    def balance_db(self) -> Array:
        """Of the first microphone over the last."""
        return np.asarray(10 * np.log10((self.shares[:, 0] + TINY) / (self.shares[:, -1] + TINY)))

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
    step = _STEP_FRAMES
    signatures, voices = cells.signatures(whitener, step), summed(speech.voices.astype("f4"), step)
    clarity = summed(cells.weights[:, : len(whitener)].mean(axis=1), step) / step
    weights = np.sqrt(clarity) * (summed(speech.speaks, step) > 0)
    change = speech.change.reshape(-1, step).max(axis=1)
    cuts = _cuts(signatures, weights, change)
    inside = np.searchsorted(cuts, np.arange(len(weights)), "right") == 1 + np.c_[: len(cuts)]
    inside &= weights > 0
    inside = inside[inside.sum(axis=1) > 1]
    members = (inside * weights).astype(np.float32)

    total, sums, firsts = members.sum(axis=1), members @ signatures, inside.argmax(axis=1)
    edges = start + (np.arange(len(weights) + 1) * step - 0.5) * bands.frame_seconds
    return Segments(
        edges[firsts],
        edges[::-1][inside[:, ::-1].argmax(axis=1)],
        inside.sum(axis=1) * step * bands.frame_seconds,
        inside @ clarity / inside.sum(axis=1),
        members @ summed(speech.overlap, step) / (step * total),
        np.maximum(change[firsts], change[np.maximum(firsts - 1, 0)]),
        unit_rows(inside @ voices),
        unit_rows(sums).astype(np.float16),
        _delays_ms(cells, members, bands) if directions else np.zeros(len(members)),
        shares_of(members @ summed(cells.powers, step), axis=1),
    )


def _cuts(rows: Array, weights: Array, change: Array) -> Array:
    """Each segment's first step, from the steps' signatures and chances of a change.

    Dynamic programming makes the likeness of the pairs within segments as great as it can be.
    """
    count, longest = len(weights), _LONGEST_STEPS
    likeness, pairs, worth = np.zeros((3, count, longest))  # [step, how many steps back]
    changed = np.zeros(count)
    for lag in range(1, longest):
        changed[lag:] = np.maximum(changed[lag:], change[1:][: max(count - lag, 0)])
        alike = np.vecdot(rows[lag:], rows[:-lag]) if rows.size else 1
        likeness[lag:, lag] = alike * (1 - changed[lag:]) ** 2
        pairs[lag:, lag] = weights[lag:] * weights[:-lag]
    usual = (likeness * pairs)[:, 2:4].sum() / (pairs[:, 2:4].sum() + TINY)
    gains = np.cumsum(pairs * (likeness - _CUT_LIKENESS * usual), axis=1)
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


def _delays_ms(cells: Cells, members: Array, bands: Bands) -> Array:
    """They only order the talkers and draw their paths."""
    phases = members @ summed(cells.phases(), _STEP_FRAMES)
    delays = strongest_delays(phases, cells.bins, bands.window // 2)
    return np.asarray(1000 * delays / bands.sample_rate)
