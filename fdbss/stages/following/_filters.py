"""From the mixture's covariances and variances to the talkers' images."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdbss._numerics.algebra import TINY, shares_of, squared
from fdbss._numerics.spatial import Covariances, wiener
from fdbss._types import Array, Audio, FrameSpectra, Packed
from fdbss.stages.following import _tuning as tuned
from fdbss.stages.following._background import at_another_window, noise_gains
from fdbss.stages.following._bands import BLOCK, blurred, half_overlapped
from fdbss.stages.following._mixture import SpatialMixture
from fdbss.stages.following._priors import active_blocks

SourceModel = Callable[[Audio, Audio, int], Audio]  # as ``untangling``


@dataclass(frozen=True, eq=False)
class WienerFilters:
    """The fields are as in :func:`guided_source_separation`."""

    wanted: Array
    changing_noise: bool
    source_model: SourceModel | None
    longer: int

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
        images = wiener(*levelled, self.wanted, noise=noise, steps=tuned.STEPS_IN_NOISE)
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
        """Filter the active band's ``images`` again, in turn with the source model.

        A longer window reaches further into the echoes. The band is a signal at a lower rate, so
        that costs little. Each pass takes its masks and variances from the result so far.
        """
        talkers, window = len(kernels), 2 * (spectra.shape[2] - 1)
        first, longer = half_overlapped(window), half_overlapped(self.longer * window)
        samples, block = spectra.shape[1] * first.hop, BLOCK // self.longer
        frames, signals = longer.frames_for(samples, block), first.back(images, samples)
        mixture, unrefined = longer.forward(first.back(spectra, samples), frames), signals
        if noise is not None:
            noise = at_another_window(noise, frames // block, mixture.shape[2])
        blocks = np.arange(frames // block).clip(max=kernels.shape[1] - 1)
        mixture_with = partial(
            SpatialMixture,
            mixture,
            block_seconds=BLOCK * frame_seconds,
            noise=noise,
            kernels=kernels[:, blocks][..., blocks],
            speech=speech.take(np.arange(frames) * self.longer, mode="clip"),
        )
        mended = self._whole_microphones(talkers) if self.source_model else []
        for _ in range(tuned.PASSES if mended else 1):
            power = squared(longer.forward(signals[:talkers], frames))
            model = (mixture, _fitted_to(power, mixture_with, block, effort))
            variances = blurred(power, tuned.VARIANCE_BLUR, tuned.VARIANCE_BLUR)
            filtered = self(*model, variances, noise, self.longer * frame_seconds)
            signals, variances[:] = longer.back(filtered, samples), 1
            for rows in mended:
                assert self.source_model is not None
                linear = longer.back(wiener(*model, variances, self.wanted[rows]), samples)
                signals[rows] += self.source_model(signals[rows], linear, window // 2)
        change = first.forward(signals - unrefined, spectra.shape[1])
        handover = min(tuned.HANDOVER_BINS, change.shape[2] // 2)
        change[..., -handover:] *= np.linspace(1, 0, handover, dtype=np.float32)
        images += change

    def _whole_microphones(self, talkers: int) -> list[Array]:
        """The talkers' rows, for each microphone at which several are wanted."""
        sources, mics = self.wanted.T
        rows = (np.flatnonzero((mics == mic) & (sources < talkers)) for mic in np.unique(mics))
        return [own for own in rows if len(own) > 1]


def _fitted_to(
    power: Array, mixture_with: Callable[[Array], SpatialMixture], block: int, effort: float
) -> Covariances:
    """By the masks that the talkers' ``power`` gives, for a mixture with those who are heard."""
    by_frame = power.sum(axis=2)
    loudness = np.sqrt(by_frame.sum(axis=0))
    cacgmm = mixture_with(active_blocks(shares_of(by_frame), loudness, block, tuned.REFINED_SHARE))
    masks, everywhere = np.square(shares_of(power)), np.ones(by_frame.shape)
    for _ in range(round(tuned.REFINING_ROUNDS * effort)):
        cacgmm.round(everywhere, everywhere, masks)
    return cacgmm.covariances
