"""A mixture of complex angular central Gaussians (cACGMM) whose covariances change over time."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._numerics.algebra import TINY, total_power
from fdbss._numerics.spatial import Covariances, expectation, mixture_round, normalised, trace
from fdbss._threads import stop_if_unwanted
from fdbss._types import Activity, Array, FrameSpectra, Packed

_SILENCE = 1e-9  # a power, in spectra of about unit level


class SpatialMixture:
    """One band's spectra, ``(mics, frames, bins)``, and the covariances that are fitted to them.

    A block's covariance is the sum of all blocks' statistics, weighted by a kernel: by how near
    they are in time and by how alike they look. So it is short where a talker moves, long where
    they hold still, and draws on every earlier visit to the same spot.

    Args:
        active: ``(talkers, blocks)``, where each talker is modelled.
        means: A little of these keeps a silent talker from becoming a copy of another.
        kernels: ``(talkers, blocks, blocks)``, if another mixture has learnt them.
    """

    def __init__(
        self,
        spectra: FrameSpectra,
        active: Array,
        block_seconds: float,
        *,
        means: Packed | None = None,
        noise: Packed | None = None,
        kernels: Array | None = None,
    ) -> None:
        self.spectra = np.ascontiguousarray(spectra)
        mics, _, bins = spectra.shape
        self._floor = np.full(bins, _SILENCE, np.float32)
        self._memory = tuned.MEMORY_SECONDS
        if noise is not None:
            self._floor += tuned.ABOVE_NOISE * (steady := trace(noise.mean(axis=0)))
            share = float(steady.mean() / (total_power(self.spectra).mean() + TINY))
            self._memory *= 1 + min(share / tuned.NOISY_SHARE, tuned.MOST_LONGER)
        times = np.arange(active.shape[1], dtype=np.float32) * np.float32(block_seconds)
        self._apart, self._rounds = np.abs(times[:, None] - times), 0
        self._compared_round = tuned.COMPARED_ROUND if kernels is None else None
        if kernels is None:
            kernels = np.tile(np.exp(-self._apart / self._memory), (len(active), 1, 1))
        self.kernels = kernels
        self._means = None if means is None else tuned.MEAN_FRAMES / mics * means
        self.covariances = Covariances(active, np.zeros((active.sum(), mics**2, bins), np.float32))
        self._talkers = [  # each one's rows of the covariances, and entries of their kernel
            (talker, slice(rows[own][0], rows[own][-1] + 1), np.ix_(own, own))
            for talker, (own, rows) in enumerate(zip(active, self.covariances.rows, strict=True))
            if own.any()
        ]

    def round(
        self, priors: Activity, frame_weights: Activity, given: Array | None = None
    ) -> Activity:
        """An E and an M step. Returns each talker's part of each frame's loudness."""
        stop_if_unwanted()
        statistics = mixture_round(
            self.spectra, self.covariances, priors, frame_weights, self._floor, given=given
        )
        self._rounds += 1
        for talker, rows, among in self._talkers:
            sums, covariances = statistics.sums[rows], self.covariances.packed[rows]
            if self._rounds == self._compared_round:
                self.kernels[talker][among] = self._kernel(sums, self._apart[among])
            flat = (len(sums), -1)
            np.matmul(self.kernels[talker][among], sums.reshape(flat), covariances.reshape(flat))
            if self._means is not None:
                covariances += self._means[talker]
        return statistics.shares

    def log_likelihood(self, priors: Activity, stride: int = 1) -> float:
        """Of a cell's direction, up to a constant, as the mean over one bin in ``stride``."""
        some = Covariances(self.covariances.active, self.covariances.packed[..., ::stride])
        return expectation(self.spectra[..., ::stride], some, priors)[1]

    def variances(self, priors: Activity) -> Array:
        """Each talker's power in each cell, ``(talkers, frames, bins)``."""
        model = (self.spectra, self.covariances)
        return mixture_round(*model, priors, priors, self._floor, variances=True).variances

    def _kernel(self, sums: Packed, apart: Array) -> Array:
        """One talker's, from how alike their blocks' statistics are."""
        mics, flat = len(self.spectra), (len(sums), -1)
        sums = sums[..., :: max(1, sums.shape[2] // tuned.COMPARED_BINS)]
        near = np.exp(-apart / self._memory)
        # One block alone is too unsteady to compare.
        shapes = normalised((near @ sums.reshape(flat)).reshape(sums.shape))
        shapes[:, :mics] -= 1
        shapes[:, mics:] *= 2**0.5
        shapes = shapes.reshape(flat)
        products = shapes @ shapes.T
        sizes = np.sqrt(products.diagonal()) + 1e-9
        likeness = np.exp((products / np.outer(sizes, sizes) - 1) / tuned.LIKENESS_SCALE)
        return np.asarray((near + tuned.DISTANT_IF_ALIKE) * likeness)
