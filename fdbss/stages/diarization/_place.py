"""What place says about who speaks: it links segments that are close in time.

Labellings are ``(candidates, segments)``, and members ``(candidates, people, segments)``.
"""

import math

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array, Labellings, Members
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._segments import Segments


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
        matches = np.where((gaps < tuned.MATCH_SECONDS) & ~near.itself, likeness, 0).max(axis=1)
        usual = max(float(np.quantile(matches, 0.35)), 0.1)
        likeness /= usual
        clearness = usual / tuned.SHARP_LIKENESS
        sharpness = float(np.clip(clearness**tuned.SHARPENING, *tuned.SHARPNESS))
        self.ties = _match(likeness, 0)
        self.stays = np.append(0, sharpness * trust[1:] * trust[:-1] * near.previous(self.ties))

        # The last column stands for a segment too long ago, or for none: it says nothing.
        self._links = np.ones((len(tuned.JUMP), len(segments), near.width + 1), np.float32)
        for motion, links in enumerate(self._links):
            odds = (_match(likeness, motion) * math.exp(tuned.MATCH_NATS[motion])) ** sharpness
            stayed = np.exp(-tuned.JUMP[motion] - tuned.JUMP_PER_SECOND[motion] * gaps)
            links[:, :-1] = (stayed * odds + 1 - stayed) ** trust[:, None]
        self._reliance = np.append(trust * (1 - tuned.BEFORE_LAST), 1)

        pairs = trust[:, None] * near.across(trust) * ~near.itself
        low, even, high = tuned.NEARBY_LIKENESS
        self._meetings = pairs * np.exp(-gaps / tuned.MEETING_SECONDS)
        above_even = likeness.clip(low, high) - even
        self._nearby = pairs * np.exp(-gaps / tuned.NEARBY_SECONDS) * above_even

    def link(self, motion: Array | int, segment: Array | int, last: Array, before: Array) -> Array:
        """Nats for a segment being from someone whose last two were those; -1 for none."""
        first, width, share = self._near.first[segment], self._near.width, self._reliance[last]
        one, other = (np.where(j < first, width, j - first) for j in (last, before))
        links = self._links
        mixed = share * links[motion, segment, one] + (1 - share) * links[motion, segment, other]
        return np.asarray(np.log(mixed + TINY))

    def paths(self, labels: Labellings, people: int) -> Array:
        """Nats for each person's path, ``(motions, candidates, people)``."""
        order = np.argsort(labels.astype(np.int8), axis=1, kind="stable")
        speaker = np.take_along_axis(labels, order, 1)
        last = np.full_like(order, -1)
        last[:, 1:] = np.where(speaker[:, 1:] == speaker[:, :-1], order[:, :-1], -1)
        before = last.copy()
        before[:, 2:] = np.where(speaker[:, 2:] == speaker[:, :-2], order[:, :-2], last[:, 2:])
        slots, size = (speaker + people * np.c_[: len(labels)]).ravel(), len(labels) * people
        nats = [
            np.bincount(slots, self.link(motion, order, last, before).ravel(), size) + prior
            for motion, prior in enumerate(tuned.MOTION_NATS)
        ]
        return np.reshape(nats, (len(nats), -1, people))

    def meetings(self, members: Members) -> Array:
        """``(2, candidates, people, people)``: their pairs of segments that are close in time, and
        those among them that share a place."""
        weights = (self._meetings, self._meetings * self.ties)
        return np.array([self._near.times(members, w) @ members.swapaxes(1, 2) for w in weights])

    def nearby(self, members: Members) -> Array:
        """Nats for each segment's likeness to all that each person says around then.

        They have the shape of ``members``. In an echoing room, a single link is too unsteady.
        """
        return tuned.NEARBY_NATS * self._near.times(members, self._nearby)


def _trust(segments: Segments, cosines: Array, near: Neighbours) -> Array:
    """An overlap looks like a fainter copy of the segments that it is most like."""
    likes = np.argsort(-cosines, axis=1)[:, :9] + near.first[:, None]
    theirs = np.sort(segments.coherence[likes], axis=1)[:, -min(2, likes.shape[1])]
    pure = np.interp(segments.coherence / theirs, tuned.OVERLAP_COHERENCE, (0.05, 1))
    return np.asarray(pure * (1 - np.exp(-0.8 * segments.steps)), np.float32)


def _match(likeness: Array, motion: int) -> Array:
    edge = np.clip((likeness - tuned.SAME_PLACE[motion]) / tuned.SOFTNESS[motion], -20, 20)
    return np.asarray(1 / (1 + np.exp(-edge)))
