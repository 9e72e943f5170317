"""Stretches of time, as rows (start, end)."""

import numpy as np
from numpy.typing import ArrayLike

from fdbss._types import Array


def subtracted(start: float, end: float, holes: ArrayLike) -> list[tuple[float, float]]:
    """What is left of one span.

    >>> subtracted(0, 9, [(7, 12), (1, 3), (2, 4)])
    [(0, 1), (4, 7)]
    """
    rows, left = np.reshape(holes, (-1, 2)), []
    for first, last in sorted(rows[(rows[:, 0] < end) & (rows[:, 1] > start)].tolist()):
        left.append((start, first))
        start = max(start, last)
    return [(a, b) for a, b in (*left, (start, end)) if b > a]


def united(spans: ArrayLike) -> list[tuple[float, float]]:
    """With those that touch as one.

    >>> united([(7, 12), (1, 3), (2, 4), (4, 5)])
    [(1, 5), (7, 12)]
    """
    whole = list[tuple[float, float]]()
    for start, end in sorted(np.reshape(spans, (-1, 2)).tolist()):
        if whole and start <= whole[-1][1]:
            whole[-1] = (whole[-1][0], max(end, whole[-1][1]))
        else:
            whole.append((start, end))
    return whole


def covered(spans: ArrayLike, points: Array) -> Array:
    """Whether each point lies in any span."""
    starts, ends = np.sort(np.reshape(spans, (-1, 2)), axis=0).T
    return np.asarray(np.searchsorted(starts, points, "right") > np.searchsorted(ends, points))


def outside(spans: ArrayLike, first: int, samples: int, fade: float) -> Array | None:
    """Gains from sample ``first`` on, which fade to zero in the spans; ``None`` if all are one."""
    rows = np.reshape(spans, (-1, 2))
    near = rows[(rows[:, 0] - fade < first + samples) & (rows[:, 1] + fade > first)]
    if not len(near):
        return None
    position, gains = np.arange(first, first + samples), np.ones(samples, np.float32)
    for start, stop in near:
        some = slice(*np.searchsorted(position, (start - fade, stop + fade)))
        distance = np.maximum(start - position[some], position[some] + 1 - stop)
        gains[some] = np.minimum(gains[some], np.maximum(distance / fade, 0))
    return gains
