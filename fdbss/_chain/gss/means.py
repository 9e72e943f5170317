"""Each talker's mean covariance over a recording, from which every chunk starts."""

import numpy as np

from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._numerics.spatial import normalised
from fdbss._recording import joined
from fdbss._threads import in_threads
from fdbss._types import Activity, Array, Bins, FrameSpectra, Packed

_BAND_VALUES = 2**19  # bins are worked on in groups that stay in cache


def mean_covariances(spectra: FrameSpectra, activity: Activity) -> Packed:
    """``(talkers, M², bins)``, over the frames that the ``activity`` gives to each talker."""

    def of_bins(bins: Bins) -> Packed:
        cacgmm = SpatialMixture(
            spectra[..., bins[0] : bins[-1] + 1], np.ones((len(activity), 1), bool), 1
        )
        for _ in range(2):
            cacgmm.round(activity + 1e-9, activity)
        return normalised(cacgmm.covariances.packed)

    bands = np.array_split(np.arange(spectra.shape[2]), -(-spectra.size // _BAND_VALUES))
    return joined(list(in_threads(of_bins, bands)))


def masked_covariances(spectra: FrameSpectra, masks: Array) -> Packed:
    """The same from given ``masks``, ``(talkers, frames, bins)``."""
    cacgmm = SpatialMixture(spectra, np.ones((len(masks), 1), bool), 1)
    everywhere = np.ones(masks.shape[:2])
    for _ in range(3):
        cacgmm.round(everywhere, everywhere, masks)
    return normalised(cacgmm.covariances.packed)
