"""The noise floor with no look at the future."""

import numpy as np

from fdbss._chain.live import tuning as tuned
from fdbss._types import Array


class NoiseFloor:
    """It falls at once with the smoothed power, and rises slowly, so speech barely moves it."""

    def __init__(self, bins: int, seconds: float) -> None:
        self._seconds, self._age = seconds, 0.0
        self._smooth, self._floor = np.zeros((2, bins))

    def step(self, power: Array) -> Array:
        self._age += self._seconds
        span = max(min(self._age, tuned.SMOOTHED_SECONDS), self._seconds)
        self._smooth += (power - self._smooth) * (self._seconds / span)
        risen = self._floor * 2 ** (self._seconds / tuned.FLOOR_DOUBLING_SECONDS)
        least = 1 if self._age < 1.5 * tuned.SMOOTHED_SECONDS else 1e-6  # as after digital silence
        self._floor = np.clip(risen, least * self._smooth, self._smooth)
        return self._floor
