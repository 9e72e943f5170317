"""Warnings about recordings and results that are finished but doubtful."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._pipeline.talkers import Talkers
from fdbss._types import Array

_CLIPPED_SHARE = 0.01
_ECHO_SECONDS = 0.256
# A second talker scores above -22 dB even when 15 dB quieter; a lone talker's echo, below -26 dB.
_DISTINCT = 10 ** (-24 / 10)
_STEADY = 0.1


def clipping_warnings(passages: list[Array], channels: list[int]) -> list[str]:
    """Clipping shows as many samples at a channel's extremes, whatever the scale."""
    worst = 0.0
    for channel in channels:
        samples = np.concatenate([passage[channel] for passage in passages])
        low, high = samples.min(), samples.max()
        margin = (high - low) * 1e-4
        flat = np.count_nonzero((samples >= high - margin) | (samples <= low + margin))
        worst = max(worst, float(flat / len(samples)))
    if worst < _CLIPPED_SHARE:
        return []
    return [
        f"The recording is heavily clipped ({worst:.0%} of the samples), which limits the "
        "separation. Record at a lower gain."
    ]


def separation_warnings(talkers: Talkers) -> list[str]:
    power = talkers.output_power
    reach = max(1, round(_ECHO_SECONDS * talkers.frame_rate))
    if _distinctness(power, reach) > _DISTINCT and _liveliness(talkers, reach) > _STEADY:
        return []
    return [
        f"The result looks unseparated: there may be fewer than {power.shape[1]} talkers, or they "
        "are in one place or moving. Listen before you rely on it."
    ]


def _distinctness(power: Array, reach: int) -> float:
    """The weakest output's share of the energy, counting only cells that are clearly its own.

    Leftovers of another talker never stand above what that talker has just said.
    """
    nearby = np.pad(power, ((0, 0), (0, 0), (reach, reach)))
    span = 1
    while span <= 2 * reach:  # a running maximum, by doubling
        step = min(span, 2 * reach + 1 - span)
        nearby = np.maximum(nearby[..., :-step], nearby[..., step:])
        span += step
    others = nearby.sum(axis=1, keepdims=True) - nearby
    own = (power * (power > 2 * others)).sum(axis=2).min(axis=1)
    total = power.sum(axis=(1, 2)) + TINY
    return float(np.average(own / total, weights=np.sqrt(total)))


def _liveliness(talkers: Talkers, reach: int) -> float:
    """How much the most variable output's level varies. Steady noise barely does."""
    level = np.sqrt(talkers.inner_power(reach).mean(axis=0))
    return float((level.std(axis=1) / (level.mean(axis=1) + TINY)).max())
