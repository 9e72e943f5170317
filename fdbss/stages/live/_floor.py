"""The level below which a cell teaches little."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array
from fdbss.stages.live import _tuning as tuned


class Floor:
    """It follows the background and the speech's level. A knock barely moves it."""

    def __init__(self, bins: int, seconds: float) -> None:
        self._seconds, self._age = seconds, 0.0
        self._smooth, self._quiet, self._mean = np.zeros((3, bins))

    def step(self, energy: Array) -> Array:
        self._age += self._seconds
        smoothing = max(self._seconds / self._age, min(1, self._seconds / 0.1))
        self._smooth += (energy - self._smooth) * smoothing
        risen = self._quiet * 2 ** (self._seconds / tuned.FLOOR_DOUBLING_SECONDS)
        self._quiet = np.minimum(np.maximum(risen, 1e-6 * self._mean), self._smooth)
        if self._age < 0.15:
            self._quiet, self._mean = self._smooth.copy(), self._smooth.copy()
        rate = self._seconds / min(self._age, tuned.LEVEL_SECONDS)
        self._mean += (np.minimum(energy, 30 * self._mean + TINY) - self._mean) * rate
        loud = min(1, 100 * energy.sum() / (self._mean.sum() + TINY**2)) * self._mean
        return np.asarray(tuned.FAINT * loud + tuned.ABOVE_NOISE * self._quiet)
