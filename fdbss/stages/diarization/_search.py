"""Find the labelling that the model likes best, how many people it has, and how sure that is."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import best_pairing, weighted_quantile
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array, Labellings, TurnRows
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._model import SpeakerModel, in_batches, members_of
from fdbss.stages.diarization._segments import Segments
from fdbss.stages.diarization._starts import starts


@dataclass(frozen=True, eq=False)
class Diarization:
    segments: Segments
    labels: Array  # each segment's talker, from 0
    confidence: Array  # for each segment, the chance that this is right
    trust: Array  # for each segment, from 0 for an overlap to 1
    walks: Array  # for each talker, whether they walk about
    by_count: Array  # the best score with 1, 2, ... people; minus infinity if that was not tried
    by_voice: bool = False  # whether there are several people, whom place does not tell apart

    @property
    def talkers(self) -> int:
        return len(self.walks)

    @property
    def members(self) -> Array:
        """``(talkers, segments)``: how much each segment says about each talker."""
        return np.asarray((self.labels == np.c_[: self.talkers]) * self.trust)

    def renumbered(self, numbers: Array) -> "Diarization":
        """Talker k becomes ``numbers[k]``."""
        walks = np.bincount(numbers, self.walks, self.talkers) > 0
        return replace(self, labels=numbers[self.labels], walks=walks)

    def delays_ms(self) -> Array:
        return self._usual(self.segments.delays_ms)

    def balances_db(self) -> Array:
        return self._usual(self.segments.balance_db)

    def _usual(self, values: Array) -> Array:
        """Each talker's weighted median; 0 for one who has no segment."""
        weights = self.members * self.segments.steps
        return np.array(
            [weighted_quantile(values, row, 0.5) if row.any() else 0.0 for row in weights]
        )


def diarize(
    segments: Segments, least: int, most: int, turns: TurnRows | None = None
) -> Diarization:
    """Into ``least`` to ``most`` talkers, of whom some may have no segment if there are too few.

    ``turns`` has rows (talker, start, end) that a user gave, for talkers from 0 up.
    """
    by_count = np.full(MAX_MODELLED, -np.inf)
    if len(segments) == 0:
        nothing = np.zeros(0, int)
        return Diarization(segments, nothing, nothing, nothing, np.zeros(least, bool), by_count)
    model = SpeakerModel(segments, _labelled(segments, turns))
    tried = min(most + tuned.SPARE_PEOPLE, MAX_MODELLED)
    for model.own_seats in (True, False):  # if place tells nobody apart, voice may
        candidates = _candidates(model, tried if model.own_seats else most)
        scores, counts = in_batches(model.score, candidates), _counts(candidates)
        by_count.fill(-np.inf)
        np.maximum.at(by_count, counts - 1, scores)
        if by_count.argmax() > 0 or most == 1:
            break
    allowed = (counts >= min(least, counts.max())) & (counts <= most)
    best = np.where(allowed, scores + in_batches(model.agreement, candidates), -np.inf).argmax()
    labels, confidence = _settled(model, candidates[best], candidates[counts == counts[best]])
    walks = model.motions(labels[None], max(least, labels.max() + 1))[0] > 0
    by_voice = not model.own_seats and bool(by_count.argmax() or len(model.labelled) > 1)
    return Diarization(segments, labels, confidence, model.place.trust, walks, by_count, by_voice)


def _candidates(model: SpeakerModel, most: int) -> Labellings:
    found = [np.array([_matched(labels, model.labelled) for labels in starts(model, most)])]
    for _ in range(tuned.ROUNDS):
        found.append(model.decode(_distinct(found[-1])))
    return _distinct(np.vstack(found))


def _settled(model: SpeakerModel, best: Array, others: Labellings) -> tuple[Array, Array]:
    """Shaking the evidence may find better labels, and shows how sure each is."""
    named, rng = len(model.labelled), np.random.default_rng(0)
    rivals = np.tile(_compact(best, named), (tuned.RIVALS, 1))
    for nats in (tuned.RIVAL_NOISE_NATS, tuned.RIVAL_NOISE_NATS, 0):
        rivals = model.decode(rivals, nats * rng.gumbel(size=members_of(rivals, named).shape))
    rivals = np.vstack([others, rivals[_counts(rivals) == _counts(best[None])]])
    rivals = _distinct(np.array([_compact(labels, named) for labels in rivals]))
    scores = in_batches(model.score, rivals) + model.agreement(rivals)
    labels, odds = rivals[scores.argmax()], np.exp((scores - scores.max()) / tuned.TEMPERATURE)
    own = members_of(labels[None])[0] * model.segments.steps
    return labels, odds @ [_matched(rival, own) == labels for rival in rivals] / odds.sum()


def _labelled(segments: Segments, turns: TurnRows | None) -> Array:
    if turns is None or len(turns) == 0:
        return np.zeros((0, len(segments)))
    nats = np.zeros((int(turns[:, 0].max()) + 1, len(segments)))
    for talker, start, end in turns:
        some = slice(np.searchsorted(segments.end, start), np.searchsorted(segments.start, end))
        seconds = np.minimum(segments.end[some], end) - np.maximum(segments.start[some], start)
        nats[int(talker), some] += tuned.LABEL_NATS_PER_SECOND * seconds
    return nats


def _matched(labels: Array, wanted: Array) -> Array:
    """Renumbered, so that person k has as much of ``wanted[k]`` as can be."""
    members = members_of(labels[None], len(wanted))[0]
    first = best_pairing(wanted @ members.T)
    rest = [person for person in range(len(members)) if person not in first]
    return np.asarray(np.argsort([*first, *rest])[labels])


def _compact(labels: Array, named: int) -> Array:
    """Those without names are numbered in order of first appearance."""
    order = list(dict.fromkeys([*range(named), *labels.tolist()]))
    numbers = np.zeros(max(order) + 1, int)
    numbers[order] = np.arange(len(order))
    return np.asarray(numbers[labels])


def _distinct(candidates: Labellings) -> Labellings:
    return np.array(list({labels.tobytes(): labels for labels in candidates}.values()))


def _counts(candidates: Labellings) -> Array:
    return np.array([np.count_nonzero(np.bincount(labels)) for labels in candidates])
