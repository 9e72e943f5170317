"""Move sound between the talkers' first tracks, as some edits say.

A talker's shares add up to one in every sample, so the tracks' sum stays. Outside the spans that
are moved, one share is exactly one, so those samples stay too.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from fdbss._chain.output.levelling import loudness_of
from fdbss._editing.edits import Edits, Span
from fdbss._editing.folder import Results
from fdbss._editing.tracks import images_name
from fdbss._io.tracks import read_part, seekable
from fdbss._numerics.spans import united
from fdbss._types import Array, Audio

Share: TypeAlias = Array | float  # for each sample, or for all
BLOCK = 2**18

_FADE_SECONDS = 0.01
_MOST_LEVELLING_DB = 12
_MEASURABLE_SECONDS = 2  # of speech; a shorter remark is levelled only in part


class Originals(ExitStack):
    """Reads the talkers' first tracks."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results, self._found = results, results.found
        self._open, self.level_gain = cache(self._opened), cache(self._level_gain)

    def read(self, talker: int, first: int, samples: int, *, images: bool = False) -> Audio:
        own, rate = self._found.talkers[talker], self._found.sample_rate
        file = self._open(images_name(own.file) if images else own.file)
        return read_part(file, rate, first, samples)[slice(None) if images else [own.channel]]

    def blocks(self, talker: int, start: float, end: float) -> Iterator[Audio]:
        first, stop = (max(0, round(x * self._found.sample_rate)) for x in (start, end))
        for at in range(first, stop, BLOCK):
            yield self.read(talker, at, min(BLOCK, stop - at))

    def _opened(self, name: str) -> Any:
        return self.enter_context(seekable(self.results.original(name)))

    def _level_gain(self, was: int, start: float, end: float) -> float:
        """Between levelled tracks, speech that had the wrong person's gain gets its own."""
        level, own = self.results.run.settings.get("level"), self._found.turns
        seconds = sum(max(min(b, end) - max(a, start), 0) for k, a, b in own if k == was + 1)
        if level is None or not seconds or not any(x.any() for x in self.blocks(was, start, end)):
            return 1
        short = level - loudness_of(self.blocks(was, start, end), self._found.sample_rate)
        decibels = np.clip(short, -_MOST_LEVELLING_DB, _MOST_LEVELLING_DB)
        return float(10 ** (decibels * min(seconds / _MEASURABLE_SECONDS, 1) / 20))


class Mixing:
    def __init__(self, edits: Edits, originals: Originals) -> None:
        found = originals.results.found
        self._edits, self._originals, self._rate = edits, originals, found.sample_rate
        self._talkers, self._samples = range(len(found.talkers)), found.samples
        self._moved = [[span for span in edits.moved if span.was == k] for k in self._talkers]
        self._spans = [np.reshape([(x.start, x.end) for x in own], (-1, 2)) for own in self._moved]
        self._united = [np.reshape(united(spans), (-1, 2)) for spans in self._spans]

    def sources(self, person: int | None) -> list[object]:
        """All that decides someone's sound."""
        owner, sources = self._edits.owner, list[object]()
        for talker, moved in enumerate(self._moved):
            if person in map(owner, (talker, *(span.who for span in moved))):
                spans = [(x.start, x.end, owner(x.who) == person) for x in moved]
                sources.append((talker, owner(talker) == person, spans))
        return sources

    def shares(self, person: int | None, first: int, samples: int) -> list[Share]:
        """How much of each talker's sound is that person's."""
        parts = [self._parts(talker, first, samples) for talker in self._talkers]
        return [sum(share for who, _, share in own if who == person) for own in parts]

    def taken(self, person: int | None, first: int, samples: int, *, images: bool = False) -> Audio:
        """The sound that comes to a person from the other talkers."""
        sound = np.zeros((1, samples), np.float32)
        for talker in (talker for talker in self._talkers if talker != person):
            for who, span, share in self._parts(talker, first, samples):
                if who == person:
                    gain = 1 if images else self._gain(span)
                    theirs = self._originals.read(talker, first, samples, images=images)
                    sound = sound + gain * share * theirs
        return sound

    def sound(self, person: int | None, first: int, samples: int) -> Audio:
        """``(1, samples)``: all that is that person's."""
        sound = self.taken(person, first, samples)
        if person is not None and person in self._talkers:
            kept = self.shares(person, first, samples)[person]
            sound += kept * self._originals.read(person, first, samples)
        return sound

    def added_to_the_sum(self, first: int, samples: int) -> Audio:
        """By what the people's sum changes, through levelling and what is nobody's."""
        sound = np.zeros((1, samples), np.float32)
        for talker in self._talkers:
            for who, span, share in self._parts(talker, first, samples)[1:]:
                gain = 0 if who is None else self._gain(span)
                sound += (gain - 1) * share * self._originals.read(talker, first, samples)
        return sound

    def _gain(self, span: Span | None) -> float:
        if span is None or span.who is None:
            return 1
        return self._originals.level_gain(span.was, span.start, span.end)

    def _parts(
        self, talker: int, first: int, samples: int
    ) -> list[tuple[int | None, Span | None, Share]]:
        """Who gets what of a talker: their owner first, and then those who get a span."""
        owner, near = self._edits.owner, self._near(self._spans[talker], first, samples)
        if not len(near):
            return [(owner(talker), None, 1.0)]
        whole = self._united[talker][self._near(self._united[talker], first, samples)]
        # The fades lie inside the spans. Where two spans meet, one fades into the other.
        leaves = self._depths(whole, first, samples).max(axis=0).clip(0, 1)
        weights = (self._depths(self._spans[talker][near], first, samples) + 1).clip(0, 2)
        shares = leaves * (weights / np.maximum(weights.sum(axis=0), 1e-9))
        spans = [self._moved[talker][index] for index in near]
        given = [(owner(span.who), span, share) for span, share in zip(spans, shares, strict=True)]
        return [(owner(talker), None, 1 - leaves), *given]

    def _near(self, spans: Array, first: int, samples: int) -> Array:
        start, end = (
            first / self._rate - _FADE_SECONDS,
            (first + samples) / self._rate + _FADE_SECONDS,
        )
        return np.flatnonzero((spans[:, 0] < end) & (spans[:, 1] > start))

    def _depths(self, spans: Array, first: int, samples: int) -> Array:
        """``(spans, samples)``: by how many fades each sample lies inside each span."""
        start, end = (spans.T * self._rate)[..., None]
        start, end = np.where(start > 0, start, -np.inf), np.where(end < self._samples, end, np.inf)
        at = np.arange(first, first + samples)
        depths = np.minimum(at - start, end - 1 - at) / (_FADE_SECONDS * self._rate)
        return np.asarray(depths.clip(-1, 1), np.float32)
