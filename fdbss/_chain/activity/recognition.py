"""Know people again in another recording."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.activity import Places
from fdbss._chain.activity.clustering import Diarization
from fdbss._numerics.algebra import best_pairing, unit_rows
from fdbss._types import Array


def mean_voices(diarization: Diarization) -> Array:
    """``(talkers, EMBEDDING)``, of unit length. One who says nothing gets zeros."""
    segments = diarization.segments
    return unit_rows((diarization.members * segments.lengths) @ segments.voices).astype(np.float32)


def known_odds(voices: Array, seconds: Array, known: Array) -> Array:
    """``(voices, known)``: the log odds of each known person against a stranger.

    A voice that was heard briefly is less like anyone. A wrong name is worse than none, so a
    stranger counts for twice all who are known.
    """
    likeness = voices @ known.T * np.sqrt(1 + 2 / (seconds[:, None] + 1))
    return np.asarray(tuned.VOICE_NATS * (likeness - tuned.KNOWN_LIKENESS) - np.log(2 * len(known)))


def spoken_seconds(diarization: Diarization) -> Array:
    return np.asarray(diarization.members @ diarization.segments.lengths)


def identified(fit: Diarization, known: Array, *, merge: bool) -> tuple[Diarization, list[int]]:
    """For each talker, the row of their voice in ``known``, or -1 for a stranger.

    With ``merge``, talkers who are all one known person become one.
    """
    odds = known_odds(mean_voices(fit), spoken_seconds(fit), known)
    likeliest = np.where(odds.max(axis=1) > 0, odds.argmax(axis=1), -1 - np.arange(fit.talkers))
    people, numbers = np.unique(likeliest, return_inverse=True)
    if merge and len(people) < fit.talkers:
        return identified(replace(fit.renumbered(numbers), talkers=len(people)), known, merge=False)
    return fit, matched(odds)


def matched(odds: Array) -> list[int]:
    """From :func:`known_odds`, each voice's known person, none twice, or -1 for a stranger."""
    found = [-1] * len(odds)
    for talker, person in zip(*np.unravel_index(np.argsort(-odds, None), odds.shape), strict=True):
        if odds[talker, person] > 0 and found[talker] < 0 and person not in found:
            found[talker] = int(person)
    return found


def recognise(
    diarization: Diarization, likeness: Array, places: Places
) -> tuple[Diarization, Array]:
    """The talkers who were found, and for each known one, which of those they are.

    If fewer people seem to speak than are known, two of those found may be one, and are merged.
    ``likeness`` is that of their voices, ``(found, known)``, on the scale of a cosine.
    """
    seats = Places.of(diarization, places.whitener).signatures @ places.signatures.T
    speaks = diarization.members.any(axis=1, keepdims=True)
    scores = (likeness + tuned.PLACE_NATS / tuned.VOICE_NATS * seats) * speaks
    if diarization.count >= places.talkers:
        return diarization, np.argsort(best_pairing(scores))
    return diarization.renumbered(scores.argmax(axis=1)), np.arange(places.talkers)
