"""Room tone goes out with the bleed that covers it. Noise of its spectrum takes its place."""

import numpy as np

from fdbss._chain.transform.bands import Bands, half_overlapped
from fdbss._numerics.algebra import moving_sum, squared
from fdbss._numerics.loudness import lowest_floor
from fdbss._types import Array

_BIAS = 1.7  # the tone's mean power over its lowest floor
_FRAMES, _BINS = 3, 8  # over which a level is measured


def lost_room_tone(track: Array, removed: Array, bands: Bands, seed: int) -> Array:
    """What keeps ``track - removed`` at the level of the track's pauses, in every band.

    It never exceeds what was removed, so speech with no bleed stays as it is.
    """
    (recorded, gone), level = bands.unit_spectra(np.array([track, removed]))
    tone = _BIAS * lowest_floor(_levels(recorded), bands.frame_seconds)
    lack = np.minimum(tone - _smoothed(_levels(recorded - gone)), _smoothed(_levels(gone)))
    sizes = np.sqrt(np.maximum(lack, 0)).repeat(_BINS, axis=1)
    noise = np.random.default_rng(seed).standard_normal((*sizes.shape, 2), np.float32)
    # Random frames add in power and not in amplitude, which halves it.
    fill = noise.view(np.complex64)[..., 0] * sizes
    return np.asarray(level * half_overlapped(bands.window).back(fill[None], len(track))[0])


def _levels(spectra: Array) -> Array:
    """The mean power of each few bins."""
    power = squared(spectra[:, : spectra.shape[1] // _BINS * _BINS])
    return np.asarray(power.reshape(len(power), -1, _BINS) @ np.full(_BINS, 1 / _BINS, np.float32))


def _smoothed(levels: Array) -> Array:
    return moving_sum(levels, _FRAMES) / _FRAMES
