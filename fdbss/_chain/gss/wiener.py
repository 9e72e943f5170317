"""From the mixture's covariances and variances to the talkers' images."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.gss.background import at_another_window, noise_gains
from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._chain.gss.priors import active_blocks
from fdbss._chain.transform.bands import BLOCK, blurred, half_overlapped
from fdbss._numerics.algebra import TINY, shares_of, squared
from fdbss._numerics.spatial import Covariances, wiener
from fdbss._types import Array, FrameSpectra, Packed


@dataclass(frozen=True, eq=False)
class WienerFilters:
    """The fields are as in :func:`guided_source_separation`."""

    wanted: Array
    changing_noise: bool

    def __call__(
        self,
        cells: FrameSpectra,
        covariances: Covariances,
        variances: Array,
        noise: Packed | None,
        frame_seconds: float,
    ) -> FrameSpectra:
        """More noise in a cell is the same as less of all else, so the steady filter serves."""
        model, mic = (cells, covariances, variances), self.wanted[0, 1]
        if noise is None or not self.changing_noise:
            return wiener(*model, self.wanted, noise=noise, steps=tuned.WIENER_STEPS)
        row = np.array([(len(variances), mic)])
        first = wiener(*model, row, noise=noise, steps=tuned.WIENER_STEPS)[0]
        shares = np.sqrt(np.minimum(squared(first) / (squared(cells[mic]) + TINY), 1))
        gains = noise_gains(cells, noise, shares, frame_seconds)
        levelled = (cells / np.sqrt(gains), covariances, variances / gains)
        images = wiener(*levelled, self.wanted, noise=noise, steps=tuned.WIENER_STEPS)
        return np.asarray(images * np.sqrt(gains))

    def refine(
        self,
        spectra: FrameSpectra,
        images: FrameSpectra,
        speech: Array,
        frame_seconds: float,
        kernels: Array,
        noise: Packed | None,
        effort: float,
    ) -> None:
        """Filter the active band's ``images`` again at a long window, by the result so far.

        That reaches further into the echoes. It costs little, at the band's lower rate.
        """
        talkers, window, longer = len(kernels), 2 * (spectra.shape[2] - 1), tuned.LONGER
        short, long, block = (
            half_overlapped(window),
            half_overlapped(longer * window),
            BLOCK // longer,
        )
        samples = spectra.shape[1] * short.hop
        frames, signals = long.frames_for(samples, block), short.back(images, samples)
        cells = long.forward(short.back(spectra, samples), frames)
        power = squared(long.forward(signals[:talkers], frames))
        blocks = np.arange(frames // block).clip(max=kernels.shape[1] - 1)
        steady = None if noise is None else at_another_window(noise, len(blocks), cells.shape[2])
        by_frame = power.sum(axis=2)
        cacgmm = SpatialMixture(
            cells,
            active_blocks(shares_of(by_frame), np.sqrt(by_frame.sum(axis=0)), block),
            BLOCK * frame_seconds,
            noise=steady,
            kernels=kernels[:, blocks][..., blocks],
            speech=speech.take(np.arange(frames) * longer, mode="clip"),
        )
        masks, everywhere = np.square(shares_of(power)), np.ones((talkers, frames))
        for _ in range(round(tuned.LONG_ROUNDS * effort)):
            cacgmm.round(everywhere, everywhere, masks)
        variances = blurred(power, tuned.VARIANCE_BLUR, tuned.VARIANCE_BLUR)
        finer = self(cells, cacgmm.covariances, variances, steady, longer * frame_seconds)
        change = long.back(finer, samples) - signals
        images += tuned.LONG_SHARE * short.forward(change, spectra.shape[1])
