"""Levels over time, and the measures of how loud speech and its background are."""

import numpy as np

from fdbss._types import Array


def loud_level(levels: Array, frames: int, most_share: float = 1) -> Array:
    """Along the last axis, the level that is reached in so many ``frames``, as a bang's is not.

    Of a short signal, no more than ``most_share`` of its frames need reach it.

    >>> int(loud_level(np.array([1, 99, 5, 7, 6]), 3)), int(loud_level(np.array([1, 9]), 3, 0.5))
    (6, 9)
    """
    rank = int(np.clip(levels.shape[-1] * most_share + 1e-9, 1, frames))
    return np.asarray(np.partition(levels, -rank)[..., -rank])


def noise_floor(levels: Array) -> float:
    """The level that all but a twentieth of the frames reach.

    >>> noise_floor(np.arange(100.0)[::-1])
    5.0
    """
    return float(np.partition(levels, len(levels) // 20)[len(levels) // 20])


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


def level_quantiles(energy: Array, *shares: float) -> Array:
    """Per bin, over the frames of ``(frames, bins)`` that are not digital silence."""
    sounding = energy[energy.max(axis=1) > 1e-12]
    if len(sounding) == 0:
        return np.ones((len(shares), energy.shape[1]), np.float32)
    ranked = np.sort(np.ascontiguousarray(sounding[:: 1 + len(sounding) // 400].T))
    return np.asarray(ranked[:, [int(share * ranked.shape[1]) for share in shares]].T + 1e-12)
