"""One model of who speaks when, with voice and place as its evidence.

Labellings are ``(candidates, segments)``, with people from 0. Scores are in nats.
"""

from collections.abc import Callable

import numpy as np

from fdbss._types import Array, Labellings, Members
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._distinctness import distinctness
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._place import PlaceEvidence
from fdbss.stages.diarization._segments import Segments
from fdbss.stages.diarization._voice import VoiceEvidence

_NEVER = -1e6


class SpeakerModel:
    """``labelled`` is ``(named people, segments)``: the nats that a user's turns give to each.

    While ``own_seats`` is set, no two people are expected in the very same place.
    """

    def __init__(self, segments: Segments, labelled: Array) -> None:
        self.segments, self.near, self.labelled = segments, Neighbours(len(segments)), labelled
        self.place = PlaceEvidence(segments, self.near)
        self.voice = VoiceEvidence(segments, self.near, self.place)
        self.own_seats = True

    def score(self, labels: Labellings) -> Array:
        """``(candidates,)``, from the recording alone."""
        members = members_of(labels)
        distinct = distinctness(members, self.voice, self.place, own_seats=self.own_seats)
        return np.asarray(self._sequence(labels, members) + distinct)

    def agreement(self, labels: Labellings) -> Array:
        """What the user's turns add to the score."""
        named = members_of(labels, len(self.labelled))[:, : len(self.labelled)]
        return np.asarray(np.vecdot(named, self.labelled).sum(axis=1))

    def rough_score(self, labels: Labellings) -> Array:
        """For candidates with equally many people, who are not yet matched to the names."""
        members = members_of(labels)
        return np.asarray(self._sequence(labels, members) + 0.65 * self.voice.spread(members))

    def motions(self, labels: Labellings, people: int) -> Array:
        """``(candidates, people)``: 0 for those who are seated, and more for those who move."""
        return np.asarray(self.place.paths(labels, people).argmax(axis=0))

    def decode(self, labels: Labellings, noise: Array | float = 0) -> Labellings:
        """Relabel under the voices that ``labels`` give, with ``noise`` added to their votes.

        This is Viterbi's search with per-survivor processing (Raheli, Polydoros and Tzou, 1995):
        the best path to each speaker carries where everyone was last heard on it.
        """
        members = members_of(labels, len(self.labelled))
        candidates, people, count = members.shape
        present = members.max(axis=2) > 0
        votes = self.voice.votes(members) + noise
        votes += self.own_seats * tuned.NEARBY_SHARE * self.place.nearby(members)
        votes[:, : len(self.labelled)] += self.labelled
        present[:, : len(self.labelled)] = True
        votes[~present] = _NEVER
        motions = self.motions(labels, people)[:, None]
        everyone = np.arange(people)
        rows = np.c_[:candidates]
        differs = 1 - np.eye(people)
        choice = np.log(np.maximum(present.sum(axis=1) - 1, 1))[:, None, None] * differs
        last, before = np.full((2, candidates, people, people), -1)
        best, trail = np.zeros((candidates, people)), np.empty((count, candidates, people), np.int8)
        for segment, stay in enumerate(self.own_seats * self.place.stays):
            options = self.place.link(motions, segment, last, before) + best[..., None]
            options -= stay * differs + choice
            trail[segment] = came_from = options.argmax(axis=1)
            best = options.max(axis=1) + votes[..., segment]
            last, before = last[rows, came_from], before[rows, came_from]
            own = last[:, everyone, everyone]
            before[:, everyone, everyone] = np.where(own < 0, segment, own)
            last[:, everyone, everyone] = segment
        decoded, speaker = np.empty_like(labels), best.argmax(axis=1)
        for segment in reversed(range(count)):
            decoded[:, segment], speaker = speaker, trail[segment, rows[:, 0], speaker]
        return decoded

    def _sequence(self, labels: Labellings, members: Members) -> Array:
        """All but voice: where each person goes, when the speaker changes, and to whom."""
        paths = self.place.paths(labels, members.shape[1]).max(axis=0).sum(axis=1)
        nearby = np.vecdot(self.place.nearby(members), members).sum(axis=1) / 2
        changes = np.diff(labels, prepend=-1) != 0
        turns, people = np.vecdot(members, changes[:, None]), members.any(axis=2).sum(axis=1)
        shares = (turns + 1) / (turns.sum(axis=1) + people)[:, None]
        whose = np.vecdot(turns, np.log(shares / (1 - shares + 1e-9))) * (people > 1)
        seats = self.own_seats * (nearby - changes @ self.place.stays)
        return np.asarray(paths + seats + whose - tuned.PERSON_NATS * people)


def members_of(labels: Labellings, least: int = 0) -> Members:
    """``(candidates, people, segments)``, of ones and zeros."""
    return np.asarray(labels[:, None] == np.c_[: max(least, labels.max() + 1)], np.float32)


def in_batches(measure: Callable[[Array], Array], candidates: Labellings) -> Array:
    """This bounds the memory for a long recording."""
    batches = np.array_split(candidates, min(len(candidates), 1 + candidates.size // 50_000))
    return np.concatenate([measure(batch) for batch in batches])
