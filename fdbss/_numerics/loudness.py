"""Levels over time, and the measures of how loud speech and its background are."""

import numpy as np

from fdbss._numerics.algebra import moving_sum, running_extreme
from fdbss._types import Array

_SMOOTHED_SECONDS = 0.2  # short enough to fit between words
_STEADY_SECONDS = 8  # longer than a phrase, so speech cannot set the floor


def loud_level(levels: Array, frames: int, most_share: float = 1) -> Array:
    """Along the last axis, the level that is reached in so many ``frames``, as a burst's is not.

    Of a short signal, no more than ``most_share`` of its frames need reach it.

    >>> int(loud_level(np.array([1, 99, 5, 7, 6]), 3)), int(loud_level(np.array([1, 9]), 3, 0.5))
    (6, 9)
    """
    rank = int(np.clip(levels.shape[-1] * most_share + 1e-9, 1, frames))
    return np.asarray(np.partition(levels, -rank)[..., -rank])


def noise_floor(power: Array, frame_seconds: float, block: int = 1) -> Array:
    """The highest level that the smoothed power stays above for eight seconds on end.

    That follows a fan which is switched on or off without lag (minimum statistics; Martin, 2001).
    ``(frames, ...)`` gives ``(blocks, ...)``, which is zero where there is only digital silence.

    >>> noise_floor(np.array([1.0] * 9 + [50, 60] + [4] * 9), 1)[::3].tolist()
    [1.0, 1.0, 1.0, 4.0, 4.0, 4.0, 4.0]
    """
    width = round(_SMOOTHED_SECONDS / frame_seconds) | 1
    smooth, peaks = moving_sum(power, width), power.reshape(len(power), -1).max(axis=1)
    # Digital silence says nothing about the room, and neither do the frames that touch it.
    smooth[running_extreme(peaks <= 1e-14 * peaks.max(), width // 2 + 1, np.maximum)] = np.inf
    least = smooth.reshape(-1, block, *power.shape[1:]).min(axis=1) / width
    reach = min(round(_STEADY_SECONDS / 2 / (block * frame_seconds)), (len(least) - 1) // 2)
    lowest = running_extreme(least, reach, np.minimum)
    # At either end the span would be cut short.
    lowest[:reach], lowest[len(lowest) - reach :] = lowest[reach], lowest[-1 - reach]
    return running_extreme(np.nan_to_num(lowest, posinf=0), reach, np.maximum)


def lowest_floor(power: Array, frame_seconds: float) -> Array:
    """The :func:`noise_floor` at its lowest, since a lively talk may leave no pause for long."""
    floor = noise_floor(power, frame_seconds)
    return np.asarray(floor.min(axis=0, where=floor > 0, initial=floor.max()))


def frame_energy(signals: Array, hop: int) -> Array:
    """Sums of squares over each ``hop`` along the last axis; the last may be short."""
    whole = signals.shape[-1] // hop * hop
    frames, rest = signals[..., :whole].reshape(*signals.shape[:-1], -1, hop), signals[..., whole:]
    with np.errstate(over="ignore"):
        parts = [np.vecdot(frames, frames), np.vecdot(rest, rest)[..., None]]
    energy = np.concatenate(parts if rest.size else parts[:1], axis=-1).astype(float)
    # The squares of very loud or very faint float32 leave its range.
    unsafe = signals.dtype == np.float32 and not 1e-20 < energy.max(initial=1) < 1e30
    return frame_energy(signals.astype(float), hop) if unsafe else energy


def per_sample(values: Array, hop: int, samples: int) -> Array:
    """``(rows, frames)`` drawn as straight lines between the frames' middles."""
    points = np.pad(values, ((0, 0), (1, 1)), mode="edge").astype(np.float32)
    ramp = np.arange(hop, dtype=np.float32) / hop
    lines = np.stack([points[:, :-1], points[:, 1:]], axis=2) @ np.stack([1 - ramp, ramp])
    return np.asarray(lines.reshape(len(values), -1)[:, hop // 2 : hop // 2 + samples])


def level_quantile(energy: Array, share: float) -> Array:
    """Per bin, over the frames of ``(frames, bins)`` that are not digital silence."""
    sounding = energy[energy.max(axis=1) > 1e-12]
    if len(sounding) == 0:
        return np.ones(energy.shape[1], np.float32)
    ranked = np.sort(np.ascontiguousarray(sounding[:: 1 + len(sounding) // 400].T))
    return np.asarray(ranked[:, int(share * ranked.shape[1])] + 1e-12)
