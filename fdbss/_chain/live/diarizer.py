"""Who speaks now: the offline model of who speaks when, on each person's latest segments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdbss._chain.activity.clustering import by_place_alone, count_chances, merging
from fdbss._chain.activity.model import SpeakerModel
from fdbss._chain.activity.tuning import (
    LABEL_NATS_PER_SECOND,
    LEAST_PURITY,
    PLACE_SECONDS,
    SOME_OVERLAP,
)
from fdbss._chain.live import tuning as tuned
from fdbss._chain.live.expected import expected, expected_nats, with_usual_voice
from fdbss._chain.live.memory import Heard, OpenFrames, cells_of
from fdbss._chain.speech.listening import FRAME_SECONDS, Speech
from fdbss._chain.speech.network import EMBEDDING
from fdbss._numerics.algebra import TINY, best_pairing, shares_of, unit_rows
from fdbss._types import Array, Posteriors, Whitener


class LiveDiarizer:
    """It works at three paces.

    Each frame is likened to the segments' places. A few times a second the newest segments are
    given to talkers, by voice and place. Every few seconds all are sorted into people afresh,
    which finds newcomers and mends mix-ups.
    """

    def __init__(self, talkers: int, mics: int, bins: int, seconds: float) -> None:
        self._talkers, self._seconds, self._now = talkers, seconds, 0.0
        self._whitener = np.tile(np.eye(mics, dtype=np.complex64), (bins, 1, 1))
        values = len(self._signature(np.zeros((mics, bins), "c8"), np.zeros(bins, "f4")))
        self._shape = mics, bins, values
        self.frames = OpenFrames()
        self._seeds = self._closed = self._open = Heard.nothing(values)
        self._search: Iterator[None] | None = None
        self._voices = np.zeros((talkers, EMBEDDING))  # summed over all that each has said
        self._spoken = self._due = self._overlap = 0.0
        self._show(self._closed, 1.0)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_search": None}  # a generator cannot be copied

    def expect(self, voices: Array | None, seats: Array | None) -> None:
        """The first talkers' voices, and their covariances ``(talkers, bins, M, M)``."""
        seeds = expected(voices, seats, self._shape)
        if seats is not None:
            self._whitener = seeds.whitener()
        self._seeds = seeds.whitened(self._whitener)
        self._show(self._seeds, tuned.FIRST_SHARPNESS)

    def activity(self, spectra: Array, weights: Array) -> Array:
        """Each talker's chance of leading this frame."""
        self._now += self._seconds
        if not self._ends.size:
            return np.asarray(np.eye(self._talkers)[0])
        place, gaps = self._signature(spectra, weights), np.maximum(self._now - self._ends, 0)
        alike = self._places @ place
        terms = alike, alike * np.exp(-gaps / PLACE_SECONDS)
        alone = np.where(self._members[:, None], terms, 0).max(axis=2).sum(axis=1)
        alone *= tuned.ACTIVITY_NATS
        # In an overlap, no single segment shows a place.
        nats = alone + self._overlap * (tuned.OVERLAP_NATS * (self._means @ place) - alone)
        return shares_of(np.exp(nats - nats.max()) * self._met)

    def hear(self, speech: Speech) -> None:
        """Give the open segments to talkers."""
        cells, newest = self.frames.hear(speech), slice(-tuned.LISTENING_FRAMES, None)
        self._spoken += speech.speaks[newest].sum() * FRAME_SECONDS
        self._overlap = float(np.mean(speech.overlap[newest]))
        if not (self._closed or self._seeds.segments.signatures.any()) and cells.weights.any():
            self._whitener = cells.whitener()
        fresh, closed = self.frames.cut(cells, self._whitener)
        if fresh:
            before = self._closed + self._open.missing_from(self._closed)
            if unheard := self._seeds.missing_from(before):
                before = with_usual_voice(unheard, before + fresh) + before
            every = before + fresh
            model = SpeakerModel(every.segments)
            # np.unique would stop the sound once, to import numpy.ma.
            if len(people := np.flatnonzero(np.bincount(before.labels))):
                known = np.pad(1.0 * (before.labels == people[:, None]), ((0, 0), (0, len(fresh))))
                found = model.refined(known, LABEL_NATS_PER_SECOND * known)
                fresh = replace(fresh, labels=people[found[:, len(before) :].argmax(axis=0)])
            every = replace(every, labels=np.append(before.labels, fresh.labels))
            self._show(every, model.sharpness)
        self._closed, self._open = self._closed + fresh[closed], fresh[~closed]
        np.add.at(self._voices, fresh.labels[closed], fresh.segments.voices[closed])
        if self._closed and fresh and not self._search and self._spoken >= self._due:
            everyone = len(set(self._closed.labels)) == self._talkers
            wait = tuned.SEARCH_SHARE * self._spoken * everyone
            self._due = self._spoken + float(np.clip(wait, *tuned.SEARCH_SECONDS))
            self._search = self._searching()

    def work(self) -> None:
        """A step of the search, which would hold the sound up if it ran at once."""
        if self._search and next(self._search, True):
            self._search = None

    def _searching(self) -> Iterator[None]:
        self._closed = self._closed.latest(tuned.KEPT_SEGMENTS)
        heard = self._closed + self._open
        whitener = heard.whitener()
        yield
        heard, seeds = heard.whitened(whitener), self._seeds.whitened(whitener)
        yield
        model, found = SpeakerModel(heard.segments), []
        for fit in merging(model, np.zeros((0, len(heard)))):
            found.append(fit)
            if len(found) % tuned.FITS_PER_STEP == 1:  # the first takes the longest
                yield
        for n, fit in enumerate(found):
            if len(people := fit.posteriors) <= self._talkers:
                found[n] = replace(fit, posteriors=model.refined(people, people[:0]))
        yield
        if heard.segments.overlapped > SOME_OVERLAP and (seated := by_place_alone(model, found)):
            found[-2] = seated
        chances = count_chances(found)
        chances[self._talkers - 1] = chances[self._talkers - 1 :].sum()
        chances *= tuned.EXPECTED_ODDS ** np.arange(len(chances), dtype=float)
        options = [
            self._paired(model, fit.posteriors, heard.labels, seeds, chances[count - 1])
            for fit in found
            if (count := len(fit.posteriors)) <= self._talkers
        ]
        yield
        heard = replace(heard, labels=max(options, key=lambda option: option[0])[1])
        self._take(heard, whitener)
        self._seeds = seeds
        shown = seeds.missing_from(heard) + self._closed + self._open
        self._show(shown, model.sharpness)

    def _paired(
        self, model: SpeakerModel, found: Posteriors, before: Array, seeds: Heard, chance: float
    ) -> tuple[float, Array]:
        """How likely these people are, and their segments' talkers, changed as little as can be."""
        nats = expected_nats(model, found, seeds.segments, self._talkers)
        members, lengths = found * model.weights, model.segments.lengths
        kept = found * lengths @ (before == np.c_[: self._talkers]).T / lengths.sum()
        staying = tuned.STAYING_NATS * kept - 1e-6 * np.arange(self._talkers)
        if self._voices.any(axis=1).all():  # a mix-up that outlasted the segments would stay
            alike = unit_rows(members @ model.voices) @ unit_rows(self._voices).T
            staying += tuned.VOICE_NATS * (1 - model.segments.overlapped) ** 2 * alike
        talkers = best_pairing(nats + staying)
        score = np.log(chance + TINY) + nats[np.arange(len(found)), talkers].sum()
        return score, talkers[found.argmax(axis=0)]

    def _take(self, sorted_out: Heard, whitener: Whitener) -> None:
        """Sound has come since the search began. That takes its talkers from what was found."""
        every, searched = self._closed + self._open, sorted_out.segments
        middles = (every.segments.start + every.segments.end) / 2
        rows = np.searchsorted(searched.end, middles)
        labels = np.where(rows < len(searched), sorted_out.labels.take(rows, mode="clip"), -1)
        starts, ends = every.segments.start[:, None], every.segments.end[:, None]
        same = (starts == searched.start) & (ends == searched.end)
        old = np.logical_and.accumulate(same.any(axis=1))
        every = replace(every, labels=np.where(labels < 0, every.labels, labels))
        every = sorted_out[np.arange(len(searched)) < old.sum()] + every[~old].whitened(whitener)
        closed = np.arange(len(every)) < len(self._closed)
        self._closed, self._open, self._whitener = every[closed], every[~closed], whitener

    def _show(self, heard: Heard, sharpness: float) -> None:
        members, purity = heard.labels == np.c_[: self._talkers], heard.segments.purity
        purest = (members * purity).max(axis=1, keepdims=True, initial=0)
        self._members, self._ends = members & (purity >= LEAST_PURITY * purest), heard.segments.end
        self._places = heard.segments.signatures.astype(np.float32) / np.float32(sharpness)
        self._means = unit_rows((self._members * purity) @ self._places)
        self._met = self._members.any(axis=1)
        self._met[self._met.argmin()] = True  # a newcomer, who gets what fits nobody's place

    def _signature(self, spectra: Array, weights: Array) -> Array:
        return np.asarray(cells_of(spectra[:, None], weights[None]).signatures(self._whitener)[0])
