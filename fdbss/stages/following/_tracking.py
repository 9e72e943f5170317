"""Fit a spatial mixture whose covariances change over time."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, squared
from fdbss._numerics.spatial import mixture_round, normalised, trace
from fdbss._threads import stop_if_unwanted
from fdbss._types import Array
from fdbss.stages.following._bands import blurred, level_quantiles

_MEMORY_SECONDS = 0.9
_NOISY_SHARE, _MOST_LONGER = 0.03, 3  # in noise, a covariance needs longer to settle
_DISTANT_AT_FIRST, _DISTANT_IF_ALIKE = 0.01, 0.18
_COMPARED_ROUNDS, _COMPARED_SECONDS, _COMPARED_BINS = (2, 6), 0.8, 256
_LIKENESS_SCALE, _UNLIKE_WEIGHT = 0.14, 0.002
_ANCHOR_FRAMES = 2
_FAINT, _ABOVE_NOISE = 0.0005, 3
_PRIOR_FLOORS = (1e-2, 1e-3)  # from the first round to the last
_TEACHING_POWER = 3  # covariances are learnt mostly where one talker is alone
_LAST_PRIOR_POWER = 0.75  # the last round leaves more to each cell, for the quieter of two
_PRIOR_BLUR = 0.1
_KEPT_POWER, _DOUBT = 0.04, 0.05  # the first guess decides where place cannot
_SILENT_SHARE, _SILENT_FRAMES = 0.065, 7


@dataclass(frozen=True, eq=False)
class Fit:
    covariances: Array  # (talkers, blocks, M², bins)
    variances: Array  # (talkers, frames, bins)
    priors: Array  # (talkers, frames)


class Tracker:
    """One band's spectra, with what stays the same from round to round.

    A block's covariance is the sum of all blocks' statistics, weighted by how near they are in
    time and by how alike they look. So it is short where a talker moves, long where they hold
    still, and draws on every earlier visit to the same spot.
    A little of the ``anchors`` keeps a talker who is silent here from becoming a copy of another.
    """

    def __init__(
        self,
        spectra: Array,
        talkers: int,
        block: int,
        frame_seconds: float,
        *,
        anchors: Array | None = None,
        noise: Array | None = None,
    ) -> None:
        self.spectra = np.ascontiguousarray(spectra)
        mics, frames, bins = spectra.shape
        self._floor = _FAINT * level_quantiles(squared(self.spectra).sum(axis=0), 0.88)[0]
        self._memory = _MEMORY_SECONDS
        if noise is not None:
            self._floor += _ABOVE_NOISE * (steady := trace(noise.mean(axis=0)))
            share = float(steady.mean() / (mics * squared(self.spectra).mean() + TINY))
            self._memory *= 1 + min(share / _NOISY_SHARE, _MOST_LONGER)
        times = np.arange(frames // block, dtype=np.float32) * np.float32(block * frame_seconds)
        self._apart, self._rounds = np.abs(times[:, None] - times), 0
        self._kernel = np.exp(-self._apart / self._memory) + _DISTANT_AT_FIRST
        self._anchors = None if anchors is None else _ANCHOR_FRAMES / mics * anchors[:, None]
        self.covariances = np.zeros((talkers, len(times), mics**2, bins), np.float32)

    def round(self, priors: Array, teaching: Array, given: Array | None = None) -> Array:
        """Refit the covariances. Returns each talker's part of each frame's loudness."""
        stop_if_unwanted()
        found = mixture_round(
            self.spectra, self.covariances, priors, teaching, self._floor, given=given
        )
        sums = found.sums.reshape(*found.sums.shape[:2], -1)
        self._rounds += 1
        if self._rounds in _COMPARED_ROUNDS:
            self._kernel = self._compared(found.sums)
        self.covariances = (self._kernel @ sums).reshape(found.sums.shape)
        if self._anchors is not None:
            self.covariances += self._anchors
        return found.shares

    def _compared(self, sums: Array) -> Array:
        """A kernel for each talker, ``(talkers, blocks, blocks)``."""
        mics, flat = len(self.spectra), (*sums.shape[:2], -1)
        sums = sums[..., :: max(1, sums.shape[3] // _COMPARED_BINS)]
        nearby = np.exp(-self._apart / _COMPARED_SECONDS) @ sums.reshape(flat)
        shapes = normalised(nearby.reshape(sums.shape))
        shapes[:, :, :mics] -= 1
        shapes[:, :, mics:] *= 2**0.5
        shapes = shapes.reshape(flat)
        products = shapes @ shapes.swapaxes(1, 2)
        sizes = np.sqrt(products.diagonal(axis1=1, axis2=2)) + 1e-9
        likeness = np.exp((products / (sizes[:, None] * sizes[..., None]) - 1) / _LIKENESS_SCALE)
        near = np.exp(-self._apart / self._memory) + _DISTANT_IF_ALIKE
        return np.asarray(near * likeness + _UNLIKE_WEIGHT * (self._memory / _MEMORY_SECONDS) ** 2)

    def fit(self, start: Array, rounds: int) -> Fit:
        """Learn the covariances and who speaks when, from a first guess ``(talkers, frames)``.

        A frame's prior is shared by all its bins, which is what keeps them in one order.
        """
        self.round(start, start)
        priors, kept = start, (start + _DOUBT) ** _KEPT_POWER
        for floor in np.geomspace(*_PRIOR_FLOORS, rounds).tolist():
            parts = self.round(priors + floor, priors**_TEACHING_POWER)
            loudness = parts.sum(axis=0)
            priors = _shares(blurred((parts * loudness)[..., None], _PRIOR_BLUR)[..., 0] * kept)
        # A small share that lasts is a misfit of whoever is speaking, not a second talker.
        lasting = _shares(moving_sum((priors * loudness).T, _SILENT_FRAMES).T) ** 4
        priors = (priors + _PRIOR_FLOORS[1]) * lasting / (lasting + _SILENT_SHARE**4) + 1e-9
        priors **= _LAST_PRIOR_POWER
        last = mixture_round(
            self.spectra, self.covariances, priors, priors, self._floor, variances=True
        )
        return Fit(self.covariances, last.variances, priors)


def _shares(values: Array) -> Array:
    return np.asarray(values / (values.sum(axis=0) + TINY))
