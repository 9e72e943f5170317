"""Long fixed filters cancel more than the mixture's can, as far as people hold still."""

import numpy as np

from fdbss._chain.transform.bands import Bands, half_overlapped
from fdbss._numerics.algebra import TINY, moving_sum, shares_of, squared
from fdbss._numerics.windows import window_for
from fdbss._types import Array, Audio, Images

_STILL_DB = 0.03  # people who are still gain nothing, and heads that sway by a centimetre 0.1
_NEARBY_FRAMES = 19  # about a second either side
_TRUST = 0.75  # in fixed filters; more suits people who sway, and less those who walk
_FRAME_SECONDS, _BINS = 0.032, 65  # a weight holds for about 1 kHz


def holds_still(talkers: Audio, sample_rate: int) -> bool:
    """Whether no filter of the moment explains the fixed filters' outputs better.

    One who moves leaks into the others' outputs, and in the same way for a while. So each frame's
    leak is predicted from the frames around it, but not from any that share its samples.
    """
    bands = Bands(sample_rate)
    cells = bands.unit_spectra(talkers, bands.active)[0].transpose(1, 0, 2)
    power = squared(cells)
    floor = 1e-3 * power.mean(axis=(0, 1)) + TINY
    trust, left = 1 / (moving_sum(power.T, 5).T / 5 + floor), cells.copy()
    for shift in range(1, len(talkers)):
        other = np.roll(cells, shift, axis=1)
        leak = _around(trust * cells * other.conj()) / (_around(trust * squared(other)) + 5)
        left -= 0.7 * leak * other  # less than all, since so few frames err
    return bool(10 * np.log10((power + floor) / (squared(left) + floor)).mean() < _STILL_DB)


def blended(
    adaptive: Images, fixed: Images, reference: int, sample_rate: int, seconds: float
) -> Images:
    """The ``fixed`` filters' images, as far as they lie within the ``adaptive`` ones' own error.

    That error is the Wiener filter's posterior variance, ``v_k (1 − v_k / Σ_j v_j)``. Its ratio to
    the squared difference, over those ``seconds``, gives the weight, up to one. So the fixed
    filters count in overlaps, and not where one speaks alone, where someone has left their seat, or
    above the frequency that a sway spoils.
    """
    framing, samples = half_overlapped(window_for(2 * _FRAME_SECONDS, sample_rate)), fixed.shape[2]
    frames, level = framing.frames_for(samples), np.abs(adaptive[:, reference]).max() + TINY
    apart = [framing.forward(x / level, frames) for x in (fixed - adaptive).swapaxes(0, 1)]
    power = squared(framing.forward(adaptive[:, reference] / level, frames))
    error, difference = (power * (1 - shares_of(power))).sum(0), squared(apart[reference]).sum(0)
    width = round(seconds / _FRAME_SECONDS) | 1
    error, difference = (moving_sum(moving_sum(x, width).T, _BINS).T for x in (error, difference))
    weights = level * np.minimum(_TRUST * error / (difference + TINY), 1)
    return np.asarray(adaptive + np.stack([framing.back(weights * x, samples) for x in apart], 1))


def _around(values: Array) -> Array:
    return np.asarray(moving_sum(values, _NEARBY_FRAMES) - moving_sum(values, 3))
