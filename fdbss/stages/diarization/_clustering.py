"""Agglomerative clustering with a hidden Markov model (Ajmera and Wooters, 2003).

It starts from more groups than there can be people. After each round of the model the closest two
are merged, until all are too far apart to be one person.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import sigmoid, unit_rows, weighted_quantile
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array, Posteriors, TurnRows
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._distance import distances
from fdbss.stages.diarization._model import SpeakerModel
from fdbss.stages.diarization._segments import Segments
from fdbss.stages.diarization._ward import ward

Y = dict(K=10, sw=0.25, om=0.02, it=1, bold=0.5, sm=0.5)


@dataclass(frozen=True, eq=False)
class Diarization:
    segments: Segments
    talkers: int
    labels: Array  # each segment's talker, from 0
    confidence: Array  # for each segment, the chance that this is right
    count_chances: Array  # of there being 1, 2, ... people

    @property
    def count(self) -> int:
        """The likeliest number of people, whatever was asked for."""
        return int(self.count_chances.argmax()) + 1

    @property
    def members(self) -> Array:
        """``(talkers, segments)``: how much each segment says about each talker."""
        return np.asarray((self.labels == np.c_[: self.talkers]) * self.segments.purity)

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
class Fit:
    """With some number of people."""

    posteriors: Posteriors
    closest: float  # the least distance between two of them

    @property
    def distinct(self) -> float:
        """The chance that no two of them are one person."""
        return float(sigmoid(np.array(6 * (self.closest / tuned.SAME_PERSON - 1))))


def diarize(
    segments: Segments, least: int, most: int, turns: TurnRows | None = None
) -> Diarization:
    """Into ``least`` to ``most`` talkers, of whom some may have no segment if there are too few.

    The first talkers start from the user's ``turns``, but the result is not held to those.
    """
    if len(segments) == 0:
        nothing, alone = np.zeros(0, int), np.eye(MAX_MODELLED)[0]
        return Diarization(segments, least, nothing, nothing, alone)
    turns = np.zeros((0, 3)) if turns is None else turns
    labelled = label_nats(segments, turns, int(turns[:, 0].max(initial=-1)) + 1)
    model = SpeakerModel(segments)
    fits = {len(fit.posteriors): fit for fit in merging(model, labelled)}
    chances = count_chances([*fits.values()])
    doubted = least == 2 or segments.overlapped > Y["om"]
    if chances.argmax() == 0 and doubted and model.places.size and 2 in fits and not len(labelled):
        # There should be two, and yet there is one voice, whose moods would mislead.
        twins = _by_place_alone(other := SpeakerModel(segments, by_voice=False))
        if twins.closest > fits[2].closest:
            model, fits = other, {2: twins, 1: fits[1]}
            chances = count_chances([*fits.values()])
    talkers = min(max(int(chances.argmax()) + 1, least), most)
    fit = fits[min(talkers, max(fits))]
    labels = model.refined(fit.posteriors, labelled[:0]).argmax(axis=0)
    # Neighbouring segments are not independent, as the model takes them to be. And between two
    # who may be one person, any segment is a toss-up.
    own = model.refined(fit.posteriors, labelled[:0], Y["bold"])[labels, np.arange(len(labels))]
    confidence = own * (1 + fit.distinct) / 2
    return Diarization(segments, talkers, labels, confidence, chances)


def merging(model: SpeakerModel, labelled: Array) -> Iterator[Fit]:
    """With ever fewer people. Those whom the user named come first, and are never merged."""
    named, groups = len(labelled), _first_groups(model, Y["K"])
    theirs = labelled > 2 / 3 * labelled.sum(axis=0)
    others = (groups == np.c_[: groups.max() + 1]) & ~theirs.any(axis=0)
    posteriors = np.vstack([theirs, others[others.any(axis=1)]]).astype(float)
    while len(posteriors) > max(named, 1):
        for _ in range(Y["it"]):
            posteriors = model.refined(posteriors, labelled)
        members, apart = posteriors * model.weights, distances(model, posteriors)
        seconds = np.append(np.full(named, np.inf), members[named:].sum(axis=1))
        apart[:named, :named] = apart[np.diag_indices(len(apart))] = np.inf
        pair = np.array(divmod(int(apart.argmin()), len(apart)))
        yield Fit(posteriors, float(apart.min()))
        # A small group is close to all, and joins the one that it sounds most like.
        gone, voices = pair[seconds[pair].argmin()], unit_rows(members @ model.voices)
        posteriors = posteriors.copy()
        posteriors[(voices @ voices[gone] - apart[gone]).argmax()] += posteriors[gone]
        posteriors = np.delete(posteriors, gone, axis=0)
    yield Fit(posteriors, np.inf)


def count_chances(fits: Sequence[Fit]) -> Array:
    """Of there being 1, 2, ... people, from the fits with ever fewer."""
    chances, so_far = np.zeros(MAX_MODELLED), 1.0
    for fit in (fit for fit in fits if len(fit.posteriors) <= MAX_MODELLED):
        chances[len(fit.posteriors) - 1] = so_far * fit.distinct
        so_far *= 1 - fit.distinct
    return chances


def _first_groups(model: SpeakerModel, count: int) -> Array:
    """By each segment's place, and the voice of its whole turn."""
    turn = model.same_turn ** Y["sm"] * model.near.across(model.weights)
    voices = model.near.times(model.voices.T, turn / turn.sum(axis=1, keepdims=True)).T
    points = np.hstack([model.by_voice * voices, Y["sw"] * model.places])
    return ward(points, model.weights, count)


def _by_place_alone(model: SpeakerModel) -> Fit:
    posteriors: Array = 1.0 * (_first_groups(model, 2) == np.c_[:2])
    for _ in range(6):
        posteriors = model.refined(posteriors, posteriors[:0])
    return Fit(posteriors, float(distances(model, posteriors)[0, 1]))


def label_nats(segments: Segments, turns: TurnRows, people: int) -> Array:
    """``(people, segments)``: what the user's turns add to the log likelihoods."""
    nats = np.zeros((people, len(segments)))
    for talker, start, end in turns:
        some = slice(np.searchsorted(segments.end, start), np.searchsorted(segments.start, end))
        seconds = np.minimum(segments.end[some], end) - np.maximum(segments.start[some], start)
        nats[int(talker), some] += tuned.LABEL_NATS_PER_SECOND * seconds
    return nats
