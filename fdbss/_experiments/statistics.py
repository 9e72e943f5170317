"""Means over trials, with their uncertainty."""

from collections.abc import Sequence

import numpy as np

from fdbss._reports.tables import Row, select
from fdbss._types import Array


def mean_interval(values: Array, *, comparisons: int = 1) -> tuple[Array, Array, Array]:
    """The mean over the first axis and its 95 % Student's t interval.

    ``comparisons`` widens it (Bonferroni) for a value that was picked as the best of several.
    One trial says nothing about spread, so its interval is NaN.
    """
    from scipy.special import stdtrit

    count, mean = len(values), values.mean(axis=0)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    half = stdtrit(count - 1, 1 - 0.025 / comparisons) * values.std(axis=0, ddof=1) / count**0.5
    return mean, mean - half, mean + half


def by_trial_and_percent(rows: Sequence[Row], column: str, **wanted: object) -> tuple[Array, Array]:
    """The percents, and ``column`` as ``(trials, percents)``, from rows in that order."""
    matching = select(rows, **wanted)
    percents = np.unique([row["percent"] for row in matching])
    return percents, np.reshape([row[column] for row in matching], (-1, len(percents)))


def decibels(power: float) -> float:
    return round(10 * float(np.log10(power)), 3)
