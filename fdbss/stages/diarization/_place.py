"""What place says about who speaks: it links segments that are close in time.

Labellings are ``(candidates, segments)``, and members ``(candidates, people, segments)``.
"""

import math

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._segments import Segments

# Likeness is in units of the usual best match within a few seconds, which is mostly one person's.
# Each person is whichever kind explains them best: seated, or walking.
_SAME_PLACE = (0.57, 0.68)  # the likeness from which two segments match
_SOFTNESS = (0.06, 0.17)  # of that edge
_MATCH_NATS = (2.9, 2.3)
_JUMP = (0.015, 0.4)  # the chance of turning up somewhere else at once
_JUMP_PER_SECOND = (0.002, 0.09)  # and more of it for each second of silence
_KIND_NATS = (0, -2)
_SHARP_LIKENESS, _SHARPENING, _SHARPNESS = 0.75, 2.2, (0.9, 2.5)  # clear places weigh more
_BEFORE_LAST = 0.04  # the weight of a person's last segment but one
_NEARBY_NATS, _NEARBY_SECONDS, _NEARBY_LIKENESS = 1.4, 4, (-0.23, 0.3, 0.9)  # low, even, high
_MATCH_SECONDS, _SEAT_SECONDS = 4, 8
_OVERLAP = (0.3, 0.8)  # a segment's coherence over its likes': in an overlap, and alone


class PlaceEvidence:
    """Each person's segment is held against their last, which they stayed near or jumped from.

    Attributes:
        trust: Per segment, from 0 for an overlap or a scrap to 1.
        gaps: Between neighbours, in seconds.
        ties: Between neighbours, the chance that they come from one place.
        stays: Per segment, nats for its having the speaker before it, who was in that very place.
    """

    def __init__(self, segments: Segments, near: Neighbours) -> None:
        self._near = near
        cosines = near.products(segments.signatures)
        self.trust = trust = _trust(segments, cosines, near)
        start, end = segments.start, segments.end
        apart = np.maximum(start[:, None] - near.across(end), near.across(start) - end[:, None])
        self.gaps = gaps = np.maximum(apart, 0).astype(np.float32)

        likeness = np.arctanh(np.clip(cosines, -0.97, 0.97))
        matches = np.where((gaps < _MATCH_SECONDS) & ~near.itself, likeness, 0).max(axis=1)
        usual = max(float(np.quantile(matches, 0.35)), 0.1)
        likeness /= usual
        sharpness = float(np.clip((usual / _SHARP_LIKENESS) ** _SHARPENING, *_SHARPNESS))
        self.ties = _match(likeness, 0)
        self.stays = np.append(0, sharpness * trust[1:] * trust[:-1] * near.previous(self.ties))

        # The last column stands for a segment too long ago, or for none: it says nothing.
        self._links = np.ones((len(_JUMP), len(segments), near.width + 1), np.float32)
        for kind, links in enumerate(self._links):
            odds = (_match(likeness, kind) * math.exp(_MATCH_NATS[kind])) ** sharpness
            stayed = np.exp(-_JUMP[kind] - _JUMP_PER_SECOND[kind] * gaps)
            links[:, :-1] = (stayed * odds + 1 - stayed) ** trust[:, None]
        self._reliance = np.append(trust * (1 - _BEFORE_LAST), 1)

        pairs, (low, even, high) = (
            trust[:, None] * near.across(trust) * ~near.itself,
            _NEARBY_LIKENESS,
        )
        self._meetings = pairs * np.exp(-gaps / _SEAT_SECONDS)
        self._nearby = pairs * np.exp(-gaps / _NEARBY_SECONDS) * (likeness.clip(low, high) - even)

    def link(self, kind: Array | int, segment: Array | int, last: Array, before: Array) -> Array:
        """Nats for a segment being from someone whose last two were those; -1 for none."""
        first, width, share = self._near.first[segment], self._near.width, self._reliance[last]
        one, other = (np.where(j < first, width, j - first) for j in (last, before))
        links = self._links
        mixed = share * links[kind, segment, one] + (1 - share) * links[kind, segment, other]
        return np.asarray(np.log(mixed + TINY))

    def paths(self, labels: Array, people: int) -> Array:
        """Nats for each person's path, ``(kinds, candidates, people)``."""
        order = np.argsort(labels.astype(np.int8), axis=1, kind="stable")
        owner = np.take_along_axis(labels, order, 1)
        last = np.full_like(order, -1)
        last[:, 1:] = np.where(owner[:, 1:] == owner[:, :-1], order[:, :-1], -1)
        before = last.copy()
        before[:, 2:] = np.where(owner[:, 2:] == owner[:, :-2], order[:, :-2], last[:, 2:])
        slots, size = (owner + people * np.c_[: len(labels)]).ravel(), len(labels) * people
        nats = [
            np.bincount(slots, self.link(kind, order, last, before).ravel(), size) + prior
            for kind, prior in enumerate(_KIND_NATS)
        ]
        return np.reshape(nats, (len(nats), -1, people))

    def meetings(self, members: Array) -> Array:
        """``(2, candidates, people, people)``: their pairs of segments that are close in time, and
        those among them that share a place."""
        weights = (self._meetings, self._meetings * self.ties)
        return np.array([self._near.times(members, w) @ members.swapaxes(1, 2) for w in weights])

    def nearby(self, members: Array) -> Array:
        """Nats for each segment's likeness to all that each person says around then.

        In an echoing room, a single link is too unsteady to go by.
        """
        return _NEARBY_NATS * self._near.times(members, self._nearby)


def _trust(segments: Segments, cosines: Array, near: Neighbours) -> Array:
    """An overlap looks like a fainter copy of the segments that it is most like."""
    likes = np.argsort(-cosines, axis=1)[:, :9] + near.first[:, None]
    theirs = np.sort(segments.coherence[likes], axis=1)[:, -min(2, likes.shape[1])]
    pure = np.interp(segments.coherence / theirs, _OVERLAP, (0.05, 1))
    return np.asarray(pure * (1 - np.exp(-0.8 * segments.steps)), np.float32)


def _match(likeness: Array, kind: int) -> Array:
    edge = np.clip((likeness - _SAME_PLACE[kind]) / _SOFTNESS[kind], -20, 20)
    return np.asarray(1 / (1 + np.exp(-edge)))
