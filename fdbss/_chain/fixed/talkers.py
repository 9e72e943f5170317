"""What the filters say about the talkers: where they are, and when they sound."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.idt.delays import estimate_delays
from fdbss._numerics.algebra import TINY, apply_rows, sandwich, squared
from fdbss._types import Array, Bins, Covariance, Spectra, Transforms

_SAMPLED_BINS = 128


@dataclass(frozen=True, eq=False)
class Talkers:
    delays_ms: Array  # arrival at the last microphone minus arrival at the first
    rtfs: Array  # (talkers, bins), the last microphone over the first
    active: Bins
    output_power: Array  # (some active bins, talkers, frames)
    frame_rate: float

    def reordered(self, order: Array) -> "Talkers":
        moved = self.delays_ms[order], self.rtfs[order], self.active, self.output_power[:, order]
        return Talkers(*moved, self.frame_rate)


def describe_talkers(
    transforms: Transforms,
    covariance: Covariance,
    spectra: Spectra,
    active: Bins,
    sample_rate: int,
    hop: int,
) -> Talkers:
    images = sandwich(transforms[:, :, [0, -1]], covariance[:, None])
    first = np.abs(images[..., 0, 0])
    rtfs = (images[..., 1, 0] / (first + TINY)).T
    delays = estimate_delays(rtfs[:, active], active, 2 * (len(spectra) - 1))
    some = active[:: -(-len(active) // _SAMPLED_BINS)]
    outputs = apply_rows(transforms[some, :, 0], spectra[some])
    return Talkers(1000 * delays / sample_rate, rtfs, active, squared(outputs), sample_rate / hop)
