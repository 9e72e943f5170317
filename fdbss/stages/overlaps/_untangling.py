"""Move what the spatial filters gave to the wrong one of two talkers.

Two filters offer each talker's signal. The Wiener filter's leaks less, and the linear one's is less
distorted. From how they differ, the network gives complex weights for each cell, and what moves
from talker b to a is ``w₁ y_a + w₂ y_b + w₃ ((l_a − l_b) − (y_a − y_b))``. The sum stays as it is.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, running_extreme, squared
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import SINE
from fdbss._types import Array, Audio
from fdbss.stages.overlaps._network import BINS, forward

_LEAST_SHARE = 0.01  # of the quieter of two, from which the network starts to act
_SHARE_FRAMES = 9  # about a syllable, over which that share is taken
_QUIET = 0.05  # of the mean energy, at which a frame counts half
_CONTEXT_FRAMES = 4  # that the network hears on either side of an overlap
_LEVEL_WINDOW = np.hanning(65).astype(np.float32)  # two seconds


def untangling(filtered: Audio, linear: Audio, window: int) -> Audio:
    """What to add to the ``filtered`` talkers, which are at about 8 kHz for a window of 512."""
    candidates = spectra_of(np.stack([filtered, linear]), window)
    change = np.zeros_like(candidates[0])
    for (first, second), shares in pair_shares(candidates[0]):
        gains = np.clip(shares / _LEAST_SHARE - 1, 0, 1)
        frames = np.flatnonzero(running_extreme(gains, _CONTEXT_FRAMES, np.maximum))
        if len(frames):
            features, parts = inputs_of(candidates[:, [[first], [second]], frames])
            moved = (forward(features) * parts).sum(axis=0) * gains[frames, None]
            change[first, frames] += moved
            change[second, frames] -= moved
    return _framing(window).back(change[..., : window // 2], filtered.shape[1])


def spectra_of(signals: Array, window: int) -> Array:
    """From ``(..., samples)`` to ``(..., frames, BINS)``."""
    framing, bins = _framing(window), min(BINS, window // 2)
    rows = signals.reshape(-1, signals.shape[-1])
    cells = framing.forward(rows, framing.frames_for(rows.shape[1]), bins)
    cells = cells if bins == BINS else np.pad(cells, ((0, 0), (0, 0), (0, BINS - bins)))
    return cells.reshape(*signals.shape[:-1], -1, BINS)


def pair_shares(talkers: Array) -> Iterator[tuple[tuple[int, int], Array]]:
    """Each pair, the louder first, and for each frame the lesser of their shares of the energy."""
    energy = moving_sum(np.vecdot(talkers, talkers).real.T, _SHARE_FRAMES).T
    total = energy.sum(axis=0)
    shares = energy / (total + _QUIET * total.mean() + TINY)
    for first, second in combinations(np.argsort(-energy.sum(axis=1), kind="stable"), 2):
        yield (first, second), np.minimum(shares[first], shares[second])


def inputs_of(candidates: Array) -> tuple[Array, Array]:
    """The nine features of each cell, and the three parts that the network weighs.

    ``candidates`` is ``(2 filters, 2 talkers, frames, BINS)``. Powers are relative to the level
    around them, and each filter's difference of the talkers is relative to their sum.
    """
    both, apart = candidates[0, 0] + candidates[0, 1], candidates[:, 0] - candidates[:, 1]
    features = np.empty((9, *both.shape), np.float32)
    powers = features[4:]
    powers[:4], powers[4] = squared(candidates).reshape(4, *both.shape), squared(both)
    level = _around(powers[:2].sum(axis=(0, 2)) / BINS)[:, None] + 1e-12
    powers += 1e-5 * level
    ratios = apart * both.conj()
    scale = 2 / (squared(apart) + powers[4])
    features[:2], features[2:4] = ratios.real * scale, ratios.imag * scale
    np.log(powers * (np.float32(np.exp(4)) / level), out=powers)
    powers /= 4
    return features, np.stack([*candidates[0], apart[1] - apart[0]])


def _around(values: Array) -> Array:
    half = len(_LEVEL_WINDOW) // 2
    sums, counts = (np.convolve(x, _LEVEL_WINDOW) for x in (values, np.ones_like(values)))
    return np.asarray(sums[half:-half] / counts[half:-half])


def _framing(window: int) -> Framing:
    return Framing.of(window, window // 2, SINE, by_frame=True)
