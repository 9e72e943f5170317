"""Bring a user's labels to bear on a fit that was made without them.

A label's talker is the number of a name, until ``owners_of`` says whose it is in the fit.
"""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.clustering import Diarization, diarize, label_nats
from fdbss._chain.activity.model import SpeakerModel
from fdbss._numerics.algebra import best_pairing, shares_of
from fdbss._types import Array, TurnRows

_SURE = 0.9  # a confidence


def held(fit: Diarization, spans: Array, weights: Array | float = 1) -> Array:
    """``(spans, talkers)``: for how many seconds each talker speaks in each span."""
    start, end = fit.segments.start, fit.segments.end
    edges = np.append(-1, np.column_stack([start, end]))
    own = (fit.labels == np.c_[: fit.talkers]) * (end - start) * weights
    so_far = np.pad(np.repeat(own.cumsum(axis=1), 2, axis=1), ((0, 0), (2, 0)))[:, :-1]
    return np.hstack([np.diff(np.interp(spans, edges, row)) for row in so_far])


def owners_of(fit: Diarization, turns: TurnRows, given: Array) -> Array:
    """Each name's talker. ``given`` holds those that are settled, and else -1."""
    seconds, names = held(fit, turns[:, 1:]), turns[:, 0] == np.c_[: len(given)]
    votes = names @ (seconds / np.sqrt(seconds.sum(axis=1, keepdims=True) + 1e-9))
    # Labels that cover most of the speech say for themselves who is who.
    complete = 2 * seconds.sum() > (fit.segments.end - fit.segments.start).sum()
    settled = given[:, None] == np.arange(fit.talkers)
    return best_pairing(votes + settled * (1e-6 if complete else 1e6))


def contradicts(fit: Diarization, turns: TurnRows) -> Array:
    """Whether the speech in each turn is nearly all other talkers'."""
    seconds = held(fit, turns[:, 1:])
    own = seconds[np.arange(len(turns)), turns[:, 0].astype(int)]
    return np.asarray(own < tuned.LABELLED_SHARE * seconds.sum(axis=1))


def with_owners(turns: TurnRows, owners: Array) -> TurnRows:
    return np.column_stack([owners[turns[:, 0].astype(int)], turns[:, 1:]])


def best_start(fit: Diarization, turns: TurnRows, given: Array) -> Diarization:
    """The ``fit``, or one that starts from the turns, if that explains clearly more of them.

    One label may be a slip, but every name must be found.
    """

    def unexplained(candidate: Diarization) -> int:
        wrong = contradicts(candidate, with_owners(turns, owners_of(candidate, turns, given)))
        missing = np.setdiff1d(np.flatnonzero(given < 0), turns[~wrong, 0])
        return int(wrong.sum()) + len(missing)

    if (before := unexplained(fit)) < 2:
        return fit
    other = diarize(fit.segments, fit.talkers, fit.talkers, turns)
    other = other.renumbered(best_pairing(other.members * fit.segments.lengths @ fit.members.T))
    return other if unexplained(other) <= before - 2 else fit


def believable(fit: Diarization, turns: TurnRows) -> Array:
    """Which turns may teach. A few that the fit is sure are wrong hold for their own span alone."""
    sure, every = (held(fit, turns[:, 1:], x).sum(axis=1) for x in (fit.confidence, 1))
    suspect = contradicts(fit, turns) & (sure > _SURE * every)
    return np.asarray(~suspect | (suspect.sum() > 1 + (1 - _SURE) * len(turns)))


def taught(fit: Diarization, turns: TurnRows) -> Diarization:
    """The segments that lie mostly in the turns follow them, and others if the model says so."""
    segments, nats = fit.segments, label_nats(fit.segments, turns, fit.talkers)
    nats *= 2 * nats > tuned.LABEL_NATS_PER_SECOND * (segments.end - segments.start)
    pinned, before = nats.any(axis=0), fit.labels == np.c_[: fit.talkers]
    fit = replace(fit, confidence=np.where(pinned, 1, fit.confidence))
    if not (pinned & ~(before * nats).any(axis=0)).any():
        return fit
    model, start = SpeakerModel(segments), shares_of(before + 1e-9)
    free, led = (model.refined(model.refined(start, x), x).argmax(axis=0) for x in (0 * nats, nats))
    return replace(fit, labels=np.where(pinned | (led != free), led, fit.labels))
