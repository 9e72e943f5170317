"""Fit the model: start from many groups, and merge the likeliest pair, down to one person.

This is agglomerative clustering with an HMM (Ajmera and Wooters, 2003). The odds of the merges
give the count.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import sigmoid, weighted_quantile
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array, Posteriors, TurnRows
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._fitted import Terms, fitted, picked, weighed
from fdbss.stages.diarization._merging import merge_terms
from fdbss.stages.diarization._model import SpeakerModel
from fdbss.stages.diarization._segments import Segments
from fdbss.stages.diarization._starts import first_groups


@dataclass(frozen=True, eq=False)
class Diarization:
    segments: Segments
    talkers: int
    labels: Array  # each segment's talker, from 0
    confidence: Array  # for each segment, the chance that this is right
    purity: Array  # for each segment, from 0 for an even overlap to 1
    count_chances: Array  # of there being 1, 2, ... people

    @property
    def count(self) -> int:
        """The likeliest number of people, whatever was asked for."""
        return int(self.count_chances.argmax()) + 1

    @property
    def members(self) -> Array:
        """``(talkers, segments)``: how much each segment says about each talker."""
        return np.asarray((self.labels == np.c_[: self.talkers]) * self.purity)

    def renumbered(self, numbers: Array) -> "Diarization":
        """Talker k becomes ``numbers[k]``."""
        return replace(self, labels=numbers[self.labels])

    def usual(self, values: Array) -> Array:
        """Each talker's weighted median of their segments' values; 0 for one who has none."""
        weights = self.members * self.segments.lengths
        return np.array(
            [weighted_quantile(values, row, 0.5) if row.any() else 0.0 for row in weights]
        )


@dataclass(frozen=True, eq=False)
class Level:
    """The fit with some number of people."""

    posteriors: Posteriors
    closest: Terms  # those of the two people who are likeliest to be one


def diarize(
    segments: Segments, least: int, most: int, turns: TurnRows | None = None
) -> Diarization:
    """Into ``least`` to ``most`` talkers, of whom some may have no segment if there are too few.

    The first talkers start from the user's ``turns``, but the result is not held to those.
    """
    if len(segments) == 0:
        nothing = np.zeros(0, int)
        return Diarization(segments, least, nothing, nothing, nothing, np.eye(MAX_MODELLED)[0])
    turns = np.zeros((0, 3)) if turns is None else turns
    labelled = label_nats(segments, turns, int(turns[:, 0].max(initial=-1)) + 1)
    model = SpeakerModel(segments, fitted())
    by_count = {len(level.posteriors): level for level in levels(model, labelled)}
    chances = count_chances(model, by_count.values())
    talkers = least + int(chances[least - 1 : most].argmax())
    level = settled(model, by_count[min(talkers, max(by_count))], labelled[:0])
    confidence = sigmoid(weighed(confidence_terms(model, level), model.parameters["confidence"]))
    confidence = confidence if talkers > 1 else np.ones(len(segments))
    labels = level.posteriors.argmax(axis=0)
    return Diarization(segments, talkers, labels, confidence, model.purity, chances)


def levels(model: SpeakerModel, labelled: Array) -> Iterator[Level]:
    """With ever fewer people. Those whom the user named come first, and are never merged."""
    named, groups = len(labelled), first_groups(model)
    theirs = labelled > 2 / 3 * labelled.sum(axis=0)
    others = (groups == np.c_[: groups.max() + 1]) & ~theirs.any(axis=0)
    posteriors = np.vstack([theirs, others[others.any(axis=1)]]).astype(float)
    posteriors = model.refined(posteriors, labelled)
    while len(posteriors) > max(named, 1):
        if len(posteriors) <= MAX_MODELLED:
            posteriors = model.refined(posteriors, labelled)
        terms, seconds = merge_terms(model, posteriors), posteriors @ model.weights
        seconds[:named] = np.inf
        rank = np.argsort(np.argsort(seconds, kind="stable"))
        odds = np.where(rank[:, None] < rank, weighed(terms, model.parameters["merge"]), -np.inf)
        # Whoever is likeliest to be any of those who say more joins the likeliest of them.
        gone = named + np.logaddexp.reduce(odds[named:], axis=1).argmax()
        kept = odds[gone].argmax()
        yield Level(posteriors, picked(terms, (gone, kept)))
        posteriors = posteriors.copy()
        posteriors[kept] += posteriors[gone]
        posteriors = np.delete(posteriors, gone, axis=0)
    yield Level(posteriors, {})


def count_chances(model: SpeakerModel, found: Iterable[Level]) -> Array:
    """Of there being 1, 2, ... people, from the levels in their order."""
    chances, so_far = np.zeros(MAX_MODELLED), 1.0
    for level in found:
        if (count := len(level.posteriors)) <= MAX_MODELLED:
            merges = fewer_people(model, level)
            chances[count - 1], so_far = so_far * (1 - merges), so_far * merges
    return chances


def settled(model: SpeakerModel, level: Level, labelled: Array) -> Level:
    """After two more rounds. Further ones lose those who say little."""
    once = model.refined(level.posteriors, labelled)
    return replace(level, posteriors=model.refined(once, labelled))


def fewer_people(model: SpeakerModel, level: Level) -> float:
    """The chance that there are fewer people than at this level, if there are no more."""
    if not level.closest:
        return 0
    return float(sigmoid(weighed(count_terms(model, level), model.parameters["count"])))


def count_terms(model: SpeakerModel, level: Level) -> Terms:
    """For the log odds of that. Overlaps take two people, however alike the segments are."""
    last = float(len(level.posteriors) == 2)
    return level.closest | {"last": last, "overlap": last * model.segments.overlapped}


def confidence_terms(model: SpeakerModel, level: Level) -> Terms:
    """For the log odds that each segment's likeliest speaker is the right one."""
    doubts = 1 - level.posteriors.max(axis=0) + 1e-4
    return {
        "one": 1.0,
        "doubt": np.log(doubts),
        "mean doubt": np.log(np.average(doubts, weights=model.weights)),
        "fewer people": np.log(fewer_people(model, level) + 1e-3),
        "like voices": level.closest.get("voice", 0.0),
        "like seats": level.closest.get("seat", 0.0),
        "steadily apart": level.closest.get("steadily apart", 0.0),
        "one microphone": float(model.places.size == 0),
        "purity": model.purity,
    }


def label_nats(segments: Segments, turns: TurnRows, people: int) -> Array:
    """``(people, segments)``: what the user's turns add to the log likelihoods."""
    nats = np.zeros((people, len(segments)))
    for talker, start, end in turns:
        some = slice(np.searchsorted(segments.end, start), np.searchsorted(segments.start, end))
        seconds = np.minimum(segments.end[some], end) - np.maximum(segments.start[some], start)
        nats[int(talker), some] += tuned.LABEL_NATS_PER_SECOND * seconds
    return nats
