"""Filter again at a long window, which reaches further into the echoes."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.gss.background import at_another_window
from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._chain.gss.priors import active_blocks
from fdbss._chain.transform.bands import BLOCK, blurred, half_overlapped
from fdbss._numerics.algebra import shares_of, squared
from fdbss._numerics.spatial import wiener
from fdbss._types import Array, FrameSpectra, Packed


def refine(
    spectra: FrameSpectra,
    images: FrameSpectra,
    wanted: Array,
    frame_seconds: float,
    kernels: Array,
    noise: Packed | None,
    effort: float,
) -> None:
    """The active band's ``images``, in place. They give the masks, and the band's rate is low."""
    talkers, window, longer = len(kernels), 2 * (spectra.shape[2] - 1), tuned.LONGER
    short, long, block = half_overlapped(window), half_overlapped(longer * window), BLOCK // longer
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
    )
    masks, everywhere = np.square(shares_of(power)), np.ones((talkers, frames))
    for _ in range(round(tuned.LONG_ROUNDS * effort)):
        cacgmm.round(everywhere, everywhere, masks)
    model = cells, cacgmm.covariances, blurred(power, tuned.VARIANCE_BLUR, tuned.VARIANCE_BLUR)
    finer = wiener(*model, wanted, noise=steady, steps=tuned.WIENER_STEPS)
    change = long.back(finer, samples) - signals
    images += tuned.LONG_SHARE * short.forward(change, spectra.shape[1])
