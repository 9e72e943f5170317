"""Who speaks in each of the network's frames, overlaps included."""

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.speech.listening import FRAME_SECONDS, OVERLAP_CHANCE
from fdbss._numerics.spans import covered
from fdbss._types import Array, TurnRows


def holders(fit: Diarization, overlap: Array, turns: TurnRows) -> Array:
    """``(talkers, frames)``: whose each frame is, were it speech.

    The talker of the nearest segment has 1, as has anyone whom the user's ``turns`` name there.
    Where the network hears two, the next nearest has its chance of that ``overlap``.
    """
    seconds, segments = np.arange(len(overlap)) * FRAME_SECONDS, fit.segments
    gaps = np.empty((fit.talkers, len(overlap)), np.float32)
    for talker, row in enumerate(gaps):
        start, end = segments.start[fit.labels == talker], segments.end[fit.labels == talker]
        following = np.searchsorted(end, seconds)
        since = seconds - np.append(-1e9, end)[following]
        row[:] = np.minimum(since, np.append(start, 1e9)[following] - seconds).clip(0)
        row[covered(turns[turns[:, 0] == talker, 1:], seconds)] = -1
    ranks = np.argsort(np.argsort(gaps, axis=0, kind="stable"), axis=0)
    second = (ranks == 1) * np.where(overlap > OVERLAP_CHANCE, overlap, 0)
    return np.where((ranks == 0) | (gaps < 0), 1, second).astype(np.float16)
