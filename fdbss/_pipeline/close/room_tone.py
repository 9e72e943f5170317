"""Room tone goes out with the bleed that covers it. Noise of its spectrum takes its place."""

import numpy as np

from fdbss._numerics.algebra import moving_sum, squared
from fdbss._types import Array
from fdbss.stages.following import Bands, half_overlapped

_QUIETEST, _BIAS = 0.01, 1.4  # a quantile of each band's levels, and the tone's mean over that
_FRAMES, _BINS = 3, 9  # over which a level is measured


def lost_room_tone(track: Array, removed: Array, bands: Bands, seed: int) -> Array:
    """What keeps ``track - removed`` at the level of the track's pauses, in every band.

    It never exceeds what was removed, so speech with no bleed stays as it is.
    """
    (recorded, gone), level = bands.levelled_spectra(np.array([track, removed]))
    power = squared(recorded)
    # Frames that are in part muted, or beyond the ends, are quieter than the room.
    hop = bands.window // 2
    silent = np.pad(track == 0, (0, len(power) * hop - len(track)), constant_values=True)
    whole = moving_sum(silent.reshape(-1, hop).mean(axis=1), _FRAMES + 4) < 0.9
    whole[:2] = False
    if not whole.any():
        return np.zeros_like(track)
    tone = _BIAS * np.quantile(_smoothed(power)[whole], _QUIETEST, axis=0).astype(np.float32)
    lack = np.minimum(tone - _smoothed(squared(recorded - gone)), _smoothed(squared(gone)))
    noise = np.random.default_rng(seed).standard_normal((*power.shape, 2), np.float32)
    # Random frames add in power and not in amplitude, which halves it.
    fill = noise.view(np.complex64)[..., 0] * np.sqrt(np.maximum(lack, 0))
    return np.asarray(level * half_overlapped(bands.window).back(fill[None], len(track))[0])


def _smoothed(power: Array) -> Array:
    return np.asarray(moving_sum(moving_sum(power, _FRAMES).T, _BINS).T / (_FRAMES * _BINS))
