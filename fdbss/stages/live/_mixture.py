"""The spatial mixture a frame at a time, with no look at the future."""

import numpy as np

from fdbss._numerics.algebra import shares_of
from fdbss._numerics.spatial import Covariances, mixture_round, normalised, wiener
from fdbss._types import Array, Packed
from fdbss.stages.live import _tuning as tuned


class LiveMixture:
    """One band. Covariances are updated recursively, and a prior starts from the last frame's.

    Attributes:
        sums: Each talker's covariance, ``(talkers, M², bins)``, at the scale of its evidence.
        priors: Each talker's share of the last frame, ``(talkers, 1)``.
    """

    def __init__(self, talkers: int, mics: int, bins: int, seconds: float) -> None:
        self.sums = np.zeros((talkers, mics**2, bins), np.float32)
        self.priors: Array = np.zeros((talkers, 1), np.float32)
        self._seconds = seconds

    def warm(self, covariances: Packed) -> None:
        weight = tuned.WARM_SECONDS / self._seconds / np.sqrt(covariances.shape[1])
        self.sums[: len(covariances)] = weight * normalised(covariances.astype(np.float32))

    def step(self, cells: Array, floor: Array, activity: Array, mic: int, speech: float) -> Array:
        """Each talker's part at that microphone. Only ``speech`` teaches, by the ``activity``."""
        frame, model = np.ascontiguousarray(cells[:, None]), Covariances.steady(self.sums)
        priors = self.priors + tuned.ACTIVITY_WEIGHT * speech * activity[:, None]
        for _ in range(tuned.ROUNDS):
            priors = (shares_of(priors) + tuned.PRIOR_FLOOR) * (activity[:, None] > 0)
            statistics = mixture_round(frame, model, priors, priors, floor, variances=True)
            priors = shares_of(statistics.shares)
        self.priors = priors
        wanted = np.column_stack([np.arange(len(activity)), np.full(len(activity), mic)])
        images = wiener(frame, model, statistics.variances, wanted, steps=1)[:, 0]
        if speech:
            agreed = (
                shares_of(activity[:, None] ** tuned.SURENESS * (priors + tuned.PRIOR_FLOOR)) + 1e-9
            )
            taught = speech * agreed**tuned.SURENESS
            # One whom the activity names, but whose covariance does not fit, has moved.
            forgotten = taught * (1 + tuned.MOVED * (1 - priors)) * self._seconds
            self.sums *= np.exp(-forgotten / tuned.MEMORY_SECONDS)[..., None]
            self.sums += mixture_round(frame, model, agreed, taught, floor).sums
        return images
