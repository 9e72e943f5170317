"""Know people again in another recording."""

import numpy as np

from fdbss._numerics.algebra import best_pairing, unit_rows
from fdbss._types import Array
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._guide import Places
from fdbss.stages.diarization._search import Diarization


def mean_voices(diarization: Diarization) -> Array:
    """``(talkers, EMBEDDING)``, of unit length. One who says nothing gets zeros."""
    segments = diarization.segments
    return unit_rows((diarization.members * segments.lengths) @ segments.voices).astype(np.float32)


def recognise(
    diarization: Diarization, likeness: Array, places: Places
) -> tuple[Diarization, Array]:
    """The talkers who were found, and for each known one, which of those they are.

    If fewer people seem to speak than are known, two of those found may be one, and are merged.
    ``likeness`` is that of their voices, ``(found, known)``, on the scale of a cosine.
    """
    seats = Places.of(diarization, places.whitener).signatures @ places.signatures.T
    speaks = diarization.members.any(axis=1, keepdims=True)
    scores = (likeness + tuned.PLACE_WEIGHT * seats) * speaks
    if diarization.count >= places.talkers:
        return diarization, np.argsort(best_pairing(scores))
    return diarization.renumbered(scores.argmax(axis=1)), np.arange(places.talkers)
