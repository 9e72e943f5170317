"""Whether fixed filters separated anything, as their outputs show."""

import numpy as np

from fdbss._chain.fixed.talkers import Talkers
from fdbss._numerics.algebra import TINY, running_extreme, unit_mean
from fdbss._types import Array

_ECHO_SECONDS = 0.256  # for which leftovers of a talker can last
_STEADY = 0.1  # the spread of a level over its mean, which noise stays under
# A second talker scores above -22 dB even when 15 dB quieter; a lone talker's echo, below -26 dB.
_DISTINCT = 10 ** (-24 / 10)


def separation_warnings(talkers: Talkers) -> list[str]:
    power = talkers.output_power
    reach = max(1, round(_ECHO_SECONDS * talkers.frame_rate))
    if _distinctness(power, reach) > _DISTINCT and _liveliness(power, reach) > _STEADY:
        return []
    return [
        f"The result looks unseparated: there may be fewer than {power.shape[1]} talkers, or they "
        "are in one place or moving. Listen before you rely on it."
    ]


def _distinctness(power: Array, reach: int) -> float:
    """The weakest output's share of the energy, counting only cells that are clearly its own.

    Leftovers of another talker never stand above what that talker has just said.
    """
    nearby = running_extreme(np.ascontiguousarray(power.T), reach, np.maximum).T
    others = nearby.sum(axis=1, keepdims=True) - nearby
    own = (power * (power > 2 * others)).sum(axis=2).min(axis=1)
    total = power.sum(axis=(1, 2)) + TINY
    return float(np.average(own / total, weights=np.sqrt(total)))


def _liveliness(power: Array, reach: int) -> float:
    """How much the most variable output's level varies. Steady noise barely does."""
    edge = min(reach, power.shape[2] // 4)  # the frames there are half empty
    level = np.sqrt(unit_mean(power[..., edge:-edge].copy()).mean(axis=0))
    return float((level.std(axis=1) / (level.mean(axis=1) + TINY)).max())
