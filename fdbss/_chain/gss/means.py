"""Each talker's mean covariance over a recording, from which every chunk starts."""

import numpy as np

from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._numerics.spatial import normalised
from fdbss._recording import joined
from fdbss._threads import in_threads
from fdbss._types import Activity, Array, Bins, FrameSpectra, Packed

_BAND_VALUES = 2**19  # bins are worked on in groups that stay in cache
_SAMPLED_BINS = 64  # one in so many gives the loss


def mean_covariances(
    spectra: FrameSpectra, activity: Activity, rounds: int = 2
) -> tuple[Packed, Array]:
    """``(talkers, M², bins)``, by EM over the frames that the ``activity`` gives to each talker.

    And the loss before each round, which is the negative log likelihood of a cell.
    """
    return _fitted(spectra, activity + 1e-9, activity, None, rounds)


def masked_covariances(spectra: FrameSpectra, masks: Array) -> tuple[Packed, Array]:
    """The same from given ``masks``, ``(talkers, frames, bins)``."""
    evenly = np.ones(masks.shape[:2]) / len(masks)
    return _fitted(spectra, evenly, evenly, masks, 3)


def _fitted(
    spectra: FrameSpectra, priors: Activity, weights: Activity, masks: Array | None, rounds: int
) -> tuple[Packed, Array]:
    def of_bins(bins: Bins) -> tuple[Packed, list[float]]:
        band, loss = np.s_[..., bins[0] : bins[-1] + 1], []
        cacgmm = SpatialMixture(spectra[band], np.ones((len(priors), 1), bool), 1)
        for _ in range(rounds):
            loss.append(-cacgmm.log_likelihood(priors, _SAMPLED_BINS))
            cacgmm.round(priors, weights, None if masks is None else masks[band])
        return normalised(cacgmm.covariances.packed), loss

    bands = np.array_split(np.arange(spectra.shape[2]), -(-spectra.size // _BAND_VALUES))
    means, losses = zip(*in_threads(of_bins, bands), strict=True)
    return joined(list(means)), np.mean(losses, axis=0)
