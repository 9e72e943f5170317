"""Knocks, slams, coughs and handling noise, which would otherwise own the estimate."""

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, squared
from fdbss._numerics.windows import window_for
from fdbss._recording import true_runs
from fdbss._types import Array
from fdbss.stages import spatial_covariance, stft
from fdbss.stages.following import frame_energy, per_sample

_FRAMES_PER_SECOND = 25
_FAR_LOUDER = 10 ** (12 / 10)  # than the loud speech
_ONE_SIDED = 10 ** (9 / 10)
_UNRELATED = 0.25
_MOST = 0.35  # of the frames; more than that is the recording's nature


def without_bursts(audio: Array, sample_rate: int) -> tuple[Array, float]:
    """The audio with its bursts faded to digital silence, and how many seconds they took."""
    hop = sample_rate // _FRAMES_PER_SECOND
    power = frame_energy(audio, hop)
    sounding = power.max(axis=0) > 0
    if sounding.sum() < _FRAMES_PER_SECOND:
        return audio, 0.0
    typical = np.quantile(power[:, sounding], 0.6, axis=1, keepdims=True)
    live = np.flatnonzero(typical[:, 0] > 1e-10 * typical.max())
    if len(live) < 2:
        return audio, 0.0
    power = power[live] / typical[live]
    burst = _far_louder(power[:, sounding], power) | _one_sided(audio[live], power, sample_rate)
    burst = moving_sum(burst.astype(int), 3) > 0
    if not burst.any() or burst.sum() > _MOST * sounding.sum():
        return audio, 0.0
    gains = per_sample((moving_sum(burst.astype(int), 3) == 0)[None], hop, audio.shape[1])
    return audio * gains, float(burst.sum()) / _FRAMES_PER_SECOND


def _far_louder(sounding: Array, power: Array) -> Array:
    """Frames far above the loud speech, with their ringing."""
    count = sounding.shape[1]
    # Speech may fill little of a recording, but it lasts longer than bangs do.
    rank = int(np.clip(count // 5, 1, max(2 * _FRAMES_PER_SECOND, count // 25)))
    level = (power / (np.sort(sounding, axis=1)[:, -rank, None] + TINY)).max(axis=0)
    burst = np.zeros(len(level), bool)
    for start, stop in true_runs(level > 2):
        burst[start:stop] = level[start:stop].max() > _FAR_LOUDER
    return burst


def _one_sided(audio: Array, power: Array, sample_rate: int) -> Array:
    """Frames in which one microphone is loud with something that no other hears."""
    hop, window = sample_rate // _FRAMES_PER_SECOND, window_for(0.016, sample_rate)
    ranked = np.sort(power, axis=0)
    burst = np.zeros(power.shape[1], bool)
    for start, stop in true_runs(ranked[-1] > _ONE_SIDED * np.maximum(ranked[-2], 0.5)):
        loudest = power[:, start:stop].sum(axis=1).argmax()
        piece = audio[:, max(0, start - 1) * hop : (stop + 1) * hop]
        covariance = spatial_covariance(stft(piece / np.abs(piece).max(), window, window // 2))
        own = covariance.diagonal(axis1=1, axis2=2).real + TINY
        coherence = squared(covariance[:, loudest]) / (own * own[:, loudest, None])
        shared = np.average(coherence, axis=0, weights=np.sqrt(own[:, loudest]))
        burst[start:stop] = np.delete(shared, loudest).max() < _UNRELATED
    return burst
