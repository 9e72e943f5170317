"""Room tone goes out with the bleed that covers it. Noise of its spectrum takes its place."""

import numpy as np

from fdbss._numerics.algebra import moving_sum, squared
from fdbss._types import Array
from fdbss.stages.following import Bands, half_overlapped

_QUIETEST, _BIAS = 0.01, 1.4  # a quantile of each band's levels, and the tone's mean over that
_FRAMES, _BINS = 3, 8  # over which a level is measured


def lost_room_tone(track: Array, removed: Array, bands: Bands, seed: int) -> Array:
    """What keeps ``track - removed`` at the level of the track's pauses, in every band.

    It never exceeds what was removed, so speech with no bleed stays as it is.
    """
    (recorded, gone), level = bands.levelled_spectra(np.array([track, removed]))
    power = _levels(recorded)
    # Frames that are in part muted, or beyond the ends, are quieter than the room.
    hop = bands.window // 2
    silent = np.pad(track == 0, (0, len(power) * hop - len(track)), constant_values=True)
    whole = moving_sum(silent.reshape(-1, hop).mean(axis=1), _FRAMES + 4) < 0.9
    whole[:2] = False
    if not whole.any():
        return np.zeros_like(track)
    tone = _BIAS * np.quantile(power[whole], _QUIETEST, axis=0).astype(np.float32)
    lack = np.minimum(tone - _levels(recorded - gone), _levels(gone))
    sizes = np.sqrt(np.maximum(lack, 0)).repeat(_BINS, axis=1)
    noise = np.random.default_rng(seed).standard_normal((*sizes.shape, 2), np.float32)
    # Random frames add in power and not in amplitude, which halves it.
    fill = noise.view(np.complex64)[..., 0] * sizes
    return np.asarray(level * half_overlapped(bands.window).back(fill[None], len(track))[0])


def _levels(spectra: Array) -> Array:
    """The mean power of each few bins, over a few frames."""
    power = squared(spectra[:, : spectra.shape[1] // _BINS * _BINS])
    pooled = power.reshape(len(power), -1, _BINS) @ np.ones(_BINS, np.float32)
    return np.asarray(moving_sum(pooled, _FRAMES) / (_FRAMES * _BINS))
