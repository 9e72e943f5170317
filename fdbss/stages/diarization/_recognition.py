"""Know people again in another recording."""

import numpy as np

from fdbss._numerics.algebra import TINY, best_pairing, squared
from fdbss._types import Array
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._guide import Places
from fdbss.stages.diarization._search import Diarization
from fdbss.stages.diarization._voice import cepstral_whitener


def mean_voices(diarization: Diarization) -> Array:
    """``(talkers, cepstra)``. One who says nothing gets the mean of all."""
    segments, members = diarization.segments, diarization.members + 1e-6
    return np.asarray(members @ segments.cepstra / (members @ segments.frames + TINY)[:, None])


def recognise(diarization: Diarization, voices: Array, places: Places) -> tuple[Diarization, Array]:
    """The talkers who were found, and for each known one, which of those they are.

    If fewer people seem to speak than are known, two of those found may be one, and are merged.
    ``voices`` is ``(known talkers, cepstra)``.
    """
    apart = (mean_voices(diarization)[:, None] - voices) @ cepstral_whitener(diarization.segments)
    alike = Places.of(diarization, places.whitener).signatures @ places.signatures.T
    speaks = diarization.members.any(axis=1, keepdims=True)
    scores = (tuned.PLACE_WEIGHT * alike - squared(apart).sum(axis=2)) * speaks
    if diarization.by_count.argmax() + 1 >= len(voices):
        return diarization, np.argsort(best_pairing(scores))
    known = scores.argmax(axis=1)
    return diarization.renumbered(known), np.arange(len(voices))
