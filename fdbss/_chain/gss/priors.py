"""Learn who speaks in each frame, so that the others need no work there."""

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._chain.transform.bands import BLOCK, blurred
from fdbss._numerics.algebra import TINY, moving_sum, shares_of
from fdbss._types import Activity, Array, FrameSpectra, Packed


def fit_band(
    spectra: FrameSpectra,
    activity: Activity,
    same_place: Array,
    means: Packed,
    noise: Packed | None,
    block_seconds: float,
    rounds: list[int],
) -> tuple[SpatialMixture, Array]:
    """The covariances, and the priors ``(talkers, frames)``, which start from the ``activity``.

    A frame's prior is shared by all its bins, which is what keeps them in one order. So the first
    ``rounds`` learn it on a few bins, and the second complete the other bins, from their
    nearest, for those who speak.
    """
    # More microphones say more, and more talkers cost more.
    stride = max(len(spectra), len(activity))
    few = np.s_[..., ::stride]
    everyone = np.ones((len(activity), activity.shape[1] // BLOCK), bool)
    sparse = SpatialMixture(
        spectra[few],
        everyone,
        block_seconds,
        means=means[few],
        noise=None if noise is None else noise[few],
    )
    sparse.round(activity, activity)
    priors, loudness = _fit(sparse, activity, activity, same_place, rounds[0])
    active = active_blocks(priors, loudness, BLOCK)
    whole = SpatialMixture(
        spectra,
        active,
        block_seconds,
        means=means,
        noise=noise,
        kernels=sparse.kernels,
    )
    nearest = np.rint(np.arange(spectra.shape[2]) / stride).astype(int)
    sparse.covariances.packed[active.ravel()].take(nearest, 2, whole.covariances.packed, "clip")
    priors, loudness = _fit(whole, priors, activity, same_place, rounds[1])
    # A small share that lasts is a misfit of whoever is speaking, not a second talker.
    lasting = shares_of(moving_sum((priors * loudness).T, tuned.SILENT_FRAMES).T) ** 4
    priors = (priors + tuned.PRIOR_FLOOR) * lasting / (lasting + tuned.SILENT_SHARE**4) + 1e-9
    return whole, priors**tuned.LAST_PRIOR_POWER


def active_blocks(shares: Activity, loudness: Array, block: int) -> Array:
    """``(talkers, blocks)``: who has enough of an audible frame. Someone always has."""
    audible = shares * loudness / (loudness + loudness.mean() + TINY)
    best = audible.reshape(len(shares), -1, block).max(axis=2)
    return np.asarray((best > tuned.ACTIVE_SHARE) | (best.argmax(axis=0) == np.c_[: len(best)]))


def _fit(
    cacgmm: SpatialMixture, priors: Activity, activity: Activity, same_place: Array, rounds: int
) -> tuple[Array, Array]:
    """The priors after those rounds, and each frame's loudness."""
    kept = (activity + tuned.ACTIVITY_FLOOR) ** tuned.ACTIVITY_POWER
    # Of two in one place, the better fitted would take the other's turns, round by round.
    # So what seems to be talker j's is split among those k who are there, by their activity.
    splits = shares_of(same_place[..., None] * (activity + 1e-9), axis=1)
    for _ in range(rounds):
        # Covariances are learnt mostly where one talker is alone.
        parts = cacgmm.round(priors + tuned.PRIOR_FLOOR, priors**2)
        parts = np.einsum("jt,jkt->kt", parts, splits)
        loudness = parts.sum(axis=0)
        priors = shares_of(
            blurred(parts[..., None] * loudness[:, None], tuned.PRIOR_BLUR)[..., 0] * kept
        )
    return priors, loudness
