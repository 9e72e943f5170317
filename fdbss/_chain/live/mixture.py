"""The spatial mixture a frame at a time, with no look at the future."""

import numpy as np

from fdbss._chain.live import tuning as tuned
from fdbss._numerics.algebra import TINY, shares_of
from fdbss._numerics.spatial import Covariances, mixture_round, normalised, wiener
from fdbss._types import Array, Packed


class LiveMixture:
    """Covariances are updated recursively, and a prior starts from the last frame's.

    Each band of ``width`` bins has priors of its own. The bands go through the mixture's loops as
    if they were frames, so that one call serves them all.

    Attributes:
        sums: Each talker's covariance, ``(talkers, bands, M², width)``, at its evidence's scale.
        priors: Each talker's share of the last frame, ``(talkers, bands)``.
    """

    def __init__(self, talkers: int, mics: int, bins: int, width: int, seconds: float) -> None:
        bands = -(-bins // width)
        self.sums = np.zeros((talkers, bands, mics**2, width), np.float32)
        self.priors: Array = np.zeros((talkers, bands), np.float32)
        self._cells = np.zeros((mics, bands, width), np.complex64)
        self._floor = np.full((bands, width), TINY, np.float32)
        self._wanted = np.indices((talkers, mics), np.intc).T.copy()  # for each microphone
        self._bins, self._seconds = bins, seconds

    def warm(self, covariances: Packed) -> None:
        """From the first talkers', ``(talkers, M², bins)``."""
        _, bands, values, width = self.sums.shape
        padded = np.pad(covariances, ((0, 0), (0, 0), (0, bands * width - self._bins)))
        by_band = normalised(padded.astype(np.float32)).reshape(-1, values, bands, width)
        weight = tuned.WARM_SECONDS / self._seconds / np.sqrt(values)
        self.sums[: len(covariances)] = weight * by_band.swapaxes(1, 2)

    def step(self, frame: Array, floor: Array, activity: Array, mic: int, speech: float) -> Array:
        """Each talker's part at that microphone. Only ``speech`` teaches, by the ``activity``."""
        self._cells.reshape(len(frame), -1)[:, : self._bins] = frame
        self._floor.reshape(-1)[: self._bins] = floor
        cells, floor, activity = self._cells, self._floor, activity[:, None].astype(np.float32)
        packed = self.sums.reshape(-1, *self.sums.shape[2:])
        model, met = Covariances(np.ones(self.priors.shape, bool), packed), activity > 0
        priors = shares_of(self.priors + speech * activity)
        for _ in range(tuned.ROUNDS):
            priors = (priors + tuned.PRIOR_FLOOR) * met
            statistics = mixture_round(cells, model, priors, priors, floor, variances=True)
            priors = shares_of(statistics.shares)
        self.priors = priors
        images = wiener(cells, model, statistics.variances, self._wanted[mic], steps=1)
        if speech:
            agreed = shares_of(activity**tuned.SURENESS * (priors + tuned.PRIOR_FLOOR)) + 1e-9
            taught = speech * agreed**tuned.SURENESS
            gathered = mixture_round(cells, model, agreed, taught, floor).sums
            # One whom the activity names, but whose covariance does not fit, has moved.
            forgotten = taught * (1 + tuned.MOVED * (1 - priors))
            self.sums *= np.exp(-self._seconds / tuned.MEMORY_SECONDS * forgotten)[..., None, None]
            packed += gathered
        return images.reshape(len(images), -1)[:, : self._bins]
