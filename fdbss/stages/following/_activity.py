"""Learn who speaks in each frame, so that the others need no work there."""

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum
from fdbss._types import Array
from fdbss.stages.following._bands import BLOCK, blurred
from fdbss.stages.following._tracking import Tracker

_FIRST_FLOOR, _WHOLE_FLOOR, _LAST_FLOOR = 1e-2, 3e-3, 1e-3
_TEACHING_POWER = 3  # covariances are learnt mostly where one talker is alone
_LAST_PRIOR_POWER = 0.75  # the last round leaves more to each cell, for the quieter of two
_PRIOR_BLUR = 0.1
_KEPT_POWER, _DOUBT = 0.04, 0.05  # the first guess decides where place cannot
_SILENT_SHARE, _SILENT_FRAMES = 0.065, 7
_ACTIVE_SHARE, _QUIET = 0.02, 0.1


def fit_band(
    spectra: Array,
    guess: Array,
    anchors: Array,
    noise: Array | None,
    block_seconds: float,
    rounds: tuple[int, int],
) -> tuple[Tracker, Array]:
    """The covariances, and the priors ``(talkers, frames)``, from a first ``guess`` of those.

    A frame's prior is shared by all its bins, which is what keeps them in one order. So the first
    ``rounds`` learn it on a few bins, and the second complete the other bins, from their
    nearest, for those who speak.
    """
    few = np.s_[..., :: len(spectra)]  # with more microphones, each bin says more
    everyone = np.ones((len(guess), guess.shape[1] // BLOCK), bool)
    sparse = Tracker(
        spectra[few],
        everyone,
        block_seconds,
        anchors=anchors[few],
        noise=None if noise is None else noise[few],
    )
    sparse.round(guess, guess)
    priors, loudness = _fit(
        sparse, guess, guess, np.geomspace(_FIRST_FLOOR, _LAST_FLOOR, rounds[0])
    )
    active = active_blocks(priors, loudness, BLOCK, _ACTIVE_SHARE)
    whole = Tracker(
        spectra, active, block_seconds, anchors=anchors, noise=noise, kernels=sparse.kernels
    )
    nearest = np.rint(np.arange(spectra.shape[2]) / len(spectra)).astype(int)
    sparse.covariances.packed[active.ravel()].take(nearest, 2, whole.covariances.packed, "clip")
    priors, loudness = _fit(whole, priors, guess, np.full(rounds[1], _WHOLE_FLOOR))
    # A small share that lasts is a misfit of whoever is speaking, not a second talker.
    lasting = shares_of(moving_sum((priors * loudness).T, _SILENT_FRAMES).T) ** 4
    priors = (priors + _LAST_FLOOR) * lasting / (lasting + _SILENT_SHARE**4) + 1e-9
    return whole, priors**_LAST_PRIOR_POWER


def active_blocks(shares: Array, loudness: Array, block: int, least: float) -> Array:
    """``(talkers, blocks)``: who has that share of an audible frame. Someone always has."""
    audible = shares * loudness / (loudness + _QUIET * loudness.mean() + TINY)
    best = audible.reshape(len(shares), -1, block).max(axis=2)
    return np.asarray((best > least) | (best.argmax(axis=0) == np.c_[: len(best)]))


def shares_of(values: Array) -> Array:
    return np.asarray(values * (1 / (values.sum(axis=0) + TINY)))


def _fit(tracker: Tracker, priors: Array, guess: Array, floors: Array) -> tuple[Array, Array]:
    """The priors after a round for each of their ``floors``, and each frame's loudness."""
    kept = (guess + _DOUBT) ** _KEPT_POWER
    for floor in floors.tolist():
        parts = tracker.round(priors + floor, priors**_TEACHING_POWER)
        loudness = parts.sum(axis=0)
        priors = shares_of(blurred((parts * loudness)[..., None], _PRIOR_BLUR)[..., 0] * kept)
    return priors, loudness
