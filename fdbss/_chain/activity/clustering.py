"""Agglomerative clustering with a hidden Markov model (Ajmera and Wooters, 2003).

It starts from more groups than there can be people. After each round of the model the closest two
are merged, until all are too far apart to be one person.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.distance import distance_by_place, distances, heard_distances
from fdbss._chain.activity.model import SpeakerModel
from fdbss._chain.activity.repeats import is_new
from fdbss._chain.activity.segments import Segments
from fdbss._chain.activity.two_places import two_places
from fdbss._chain.activity.ward import ward
from fdbss._numerics.algebra import sigmoid, unit_rows, weighted_quantile
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array, Posteriors, TurnRows

_FIRST_GROUPS = 12  # more than there can be people
_PLACE_WEIGHT = 0.25  # against the voice, in those groups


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

    @property
    def trust(self) -> float:
        """Between two who are more likely one person, any segment is a toss-up."""
        return min(1, 0.5 + self.distinct)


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
    model = SpeakerModel(segments, is_new(segments.voices))
    fits = {len(fit.posteriors): fit for fit in merging(model, labelled)}
    chances = count_chances([*fits.values()])
    seated = None if len(labelled) else by_place_alone(model, [*fits.values()])
    if seated and (least == 2 or segments.overlapped > tuned.SOME_OVERLAP):  # else, one has moved
        chances = count_chances([*(fits | {2: seated}).values()])
    talkers = min(max(int(chances.argmax()) + 1, least), most)
    if seated and talkers == 2:
        labels, own = seated.posteriors.argmax(axis=0), seated.posteriors.max(axis=0)
        return Diarization(segments, 2, labels, own * seated.trust, chances)
    fit = fits[min(talkers, max(fits))]
    labels = model.refined(fit.posteriors, labelled[:0]).argmax(axis=0)
    # Neighbouring segments are not independent, as the model takes them to be.
    own = model.refined(fit.posteriors, labelled[:0], boldness=0.7)[labels, np.arange(len(labels))]
    return Diarization(segments, talkers, labels, own * fit.trust, chances)


def merging(model: SpeakerModel, labelled: Array) -> Iterator[Fit]:
    """With ever fewer people. Those whom the user named come first, and are never merged."""
    points = np.hstack([model.voices, _PLACE_WEIGHT * model.places])
    named, groups = len(labelled), ward(points, model.weights, _FIRST_GROUPS)
    theirs = labelled > 2 / 3 * labelled.sum(axis=0)
    others = (groups == np.c_[: groups.max() + 1]) & ~theirs.any(axis=0)
    posteriors = np.vstack([theirs, others[others.any(axis=1)]]).astype(float)
    while len(posteriors) > max(named, 1):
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


def by_place_alone(model: SpeakerModel, fits: Sequence[Fit]) -> Fit | None:
    """Two people, if voices fail to tell any apart, so that their moods would only mislead."""
    count = count_chances(fits).argmax() + 1
    if not model.places.size or len(fits) < 2 or count > 2:
        return None
    if count == 2 and heard_distances(model, fits[-2].posteriors)[0, 1] > tuned.SAME_PERSON / 2:
        return None
    model = SpeakerModel(model.segments)  # repeated words still show a place
    posteriors = two_places(model)
    return Fit(posteriors, max(distance_by_place(model, posteriors), fits[-2].closest))


def label_nats(segments: Segments, turns: TurnRows, people: int) -> Array:
    """``(people, segments)``: what the user's turns add to the log likelihoods."""
    nats = np.zeros((people, len(segments)))
    for talker, start, end in turns:
        some = slice(np.searchsorted(segments.end, start), np.searchsorted(segments.start, end))
        seconds = np.minimum(segments.end[some], end) - np.maximum(segments.start[some], start)
        nats[int(talker), some] += tuned.LABEL_NATS_PER_SECOND * seconds
    return nats
