"""How unlike two groups of segments are: about 0 for one person, and 1 or more for two.

Each part is a mean that shrinks to 0 where there is little to go by. So a short clip has few
people, and more of the same speech changes nothing.
"""

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.model import SpeakerModel
from fdbss._types import Array, Posteriors

_USUAL_CHANGE = 0.15  # the chance of a new speaker that the network hears at any cut
_MOST_BY_OVERLAP = 0.3  # too little for two people, since a room's echo can sound like a second
_OTHER_SEAT = 3  # times more, that a difference of voice counts between two seats
_SAME_PLACE = 0.18  # a distance; less speaks for one person


def distances(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """``(people, people)``."""
    total = heard_distances(model, posteriors)
    if model.places.size:
        total *= 1 + _OTHER_SEAT * _seat_distances(model, posteriors)
        total += _place_distances(model, posteriors) - _SAME_PLACE
    return np.asarray(total + _by_overlap(model) if len(posteriors) == 2 else total)


def distance_by_place(model: SpeakerModel, pair: Posteriors) -> float:
    """It counts as far as the network faintly hears a new speaker where the place changes."""
    heard = model.segments.change[1:][np.diff(pair.argmax(axis=0)) != 0]
    trust = min(1, 2 * float(heard.sum()) / _USUAL_CHANGE / max(1, len(heard)))
    return trust * (
        float(_place_distances(model, pair)[0, 1]) + _by_overlap(model) - _SAME_PLACE / 2
    )


def heard_distances(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """The part that the network hears."""
    seconds = _scale(model) * _seconds_in_turns(model, posteriors.argmax(axis=0), len(posteriors))
    least = np.minimum.outer(seconds, seconds)
    heard = _voice_distances(model, posteriors) + _changes(model, posteriors) / 2
    return np.asarray(heard * least / (least + 1))


def _by_overlap(model: SpeakerModel) -> float:
    """Nobody talks over themselves."""
    segments = model.segments
    return min(segments.overlapped, 1 if segments.mostly_overlap else _MOST_BY_OVERLAP)


def _seat_distances(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """Of their mean places, up to 1. One person may change seats, so it only backs the voice."""
    members = posteriors * model.weights
    sums, seconds = members @ model.places, members.sum(axis=1)
    itself = (members * np.vecdot(model.places, model.places)) @ members.T
    alike = (sums @ sums.T - itself) / (np.outer(seconds, seconds) - members @ members.T).clip(1e-3)
    return np.asarray((np.minimum.outer(alike.diagonal(), alike.diagonal()) - alike).clip(0, 1))


def _scale(model: SpeakerModel) -> float:
    return min(1, tuned.EVIDENCE_SECONDS / float(model.weights.sum()))


def _place_distances(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """How much better each one's place matches their own before and after the other's turn, than
    it matches the other's. It is 0 for someone who walks or changes seats, and for codec noise."""
    pure, people = np.flatnonzero(model.segments.purity > tuned.LEAST_PURITY), len(posteriors)
    labels, rows = posteriors.argmax(axis=0)[pure], np.arange(len(pure))
    own = labels == np.c_[:people]
    # Each person's latest segment up to each row, and their next one after it.
    latest = np.maximum.accumulate(np.where(own, rows, -1), axis=1)
    later = np.column_stack([np.where(own, rows, len(rows)), np.full(people, len(rows))])[:, 1:]
    coming = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
    back = coming[labels, rows]
    others, gaps = np.nonzero((coming < back) & (back < len(rows)))
    ends = (gaps, coming[others, gaps], latest[others, back[gaps]], back[gaps])
    before, first, last, after = (pure[end] for end in ends)

    def alike(one: Array, other: Array) -> Array:
        batches = np.array_split(np.array([one, other]), 1 + len(one) // 256, axis=1)  # for memory
        return np.concatenate([np.vecdot(model.places[a], model.places[b]) for a, b in batches])

    lead = alike(before, after) - (alike(before, first) + alike(last, after)) / 2
    least = np.minimum(model.weights[before], model.weights[after])
    trust, pairs = _scale(model) * np.sqrt(least.clip(0, 1)), labels[gaps] * people + others
    sums, counts = (np.bincount(pairs, x, people**2) for x in (trust * lead, trust))
    returns = (sums / (counts + 1)).reshape(people, people)
    return np.asarray(np.minimum(returns, returns.T).clip(0))


def _voice_distances(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """One less the cosine of their mean voices, as it would be with endless speech."""
    members, scale = posteriors * model.weights, _scale(model)
    sums, seconds, itself = members @ model.voices, members.sum(axis=1), members @ members.T / scale
    products = (sums @ sums.T - itself) / (np.outer(seconds, seconds) - itself).clip(1e-3)
    sizes = np.sqrt(products.diagonal().clip(0.02))
    return np.asarray((1 - products / np.outer(sizes, sizes)).clip(0, 1))


def _changes(model: SpeakerModel, posteriors: Posteriors) -> Array:
    """Where one follows the other, how much more than usual the network hears a new speaker."""
    heard = (posteriors[:, :-1] * (model.segments.change[1:] - _USUAL_CHANGE)) @ posteriors[:, 1:].T
    follows = posteriors[:, :-1] @ posteriors[:, 1:].T
    return np.asarray((heard + heard.T) / (follows + follows.T + 1))


def _seconds_in_turns(model: SpeakerModel, labels: Array, people: int) -> Array:
    """Less the start of each turn, so that coughs and "mm"s do not add up to a person."""
    pauses = model.segments.start[1:] - model.segments.end[:-1] > 1
    firsts = np.flatnonzero(np.append(True, pauses | (np.diff(labels) != 0)))
    beyond = np.add.reduceat(model.weights, firsts) - tuned.REMARK_SECONDS
    return np.bincount(labels[firsts], beyond.clip(0), people)
