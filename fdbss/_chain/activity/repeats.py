"""Speech that is played again, such as an announcement or a loop, says nothing new of who speaks.

Counted twice, any few phrases would pass for a person.
"""

import numpy as np

from fdbss._types import Array

_SAME_WORDS = 0.8  # the cosine of two segments' voices, which a new phrase seldom reaches
_AROUND, _ROWS = 4, 256  # segments: either side, most of which must be repeats too; and at a time


def is_new(voices: Array) -> Array:
    """For each segment, from their embeddings in order of time."""
    closest = np.zeros(len(voices))
    for first in range(0, len(voices), _ROWS):
        rows = slice(first, first + _ROWS)
        closest[rows] = np.tril(voices[rows] @ voices[: rows.stop].T, first - 2).max(axis=1)
    around = np.arange(len(voices))[:, None] + np.arange(-_AROUND, _AROUND + 1)
    return np.asarray(np.median(closest.take(around, mode="clip"), axis=1) < _SAME_WORDS)
