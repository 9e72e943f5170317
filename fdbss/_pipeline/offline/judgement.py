"""Judge, without references, what the fixed filters leave and how much to follow."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, best_pairing
from fdbss._pipeline.offline.census import Behaviour
from fdbss._types import Array
from fdbss.stages.following import frame_energy

_TRUSTED_SHARE = 0.75  # of the lone segments; the rest may hold a second talker unnoticed
_GATE_MARGIN, _HIGHEST_GATE = 8, 0.07
_STILL, _MOVING, _RESTLESS = 0.87, 0.8, 0.6  # steadiness
_CLEAN, _AUDIBLE, _LEAKY, _IMPLAUSIBLE = (10 ** (db / 10) for db in (-27, -21, -16, -9))
_SURE_SECONDS, _SHORT_SECONDS = 16, 22
_NOISY = 10 ** (-16 / 10)


@dataclass(frozen=True, eq=False)
class Crosstalk:
    outputs: Array  # the fixed filters' output for each of the census's talkers
    leak: float  # the share of a lone talker's power that lands in the other outputs


@dataclass(frozen=True)
class Verdict:
    share: float = 0.0  # of the result that comes from following
    gate: float = 0.0


def measure_crosstalk(outputs: Array, behaviour: Behaviour, sample_rate: int) -> Crosstalk:
    """``outputs`` are the fixed filters' for the excerpt."""
    energy = frame_energy(outputs, round(behaviour.segment_seconds * sample_rate))
    count = min(energy.shape[1], len(behaviour.owners))
    energy, owners = energy[:, :count], behaviour.owners[:count]
    total = energy.sum(axis=0) + TINY
    theirs = owners == np.arange(len(outputs))[:, None]
    pairing = best_pairing(theirs @ (energy / np.sqrt(total)).T)
    alone = np.flatnonzero(behaviour.alone[:count])
    if len(alone) == 0:
        return Crosstalk(pairing, 1.0)
    leaked = 1 - energy[pairing[owners[alone]], alone] / total[alone]
    order = np.argsort(leaked)
    loudness = np.cumsum(np.sqrt(total[alone[order]]))
    trusted = order[: np.searchsorted(loudness, _TRUSTED_SHARE * loudness[-1]) + 1]
    return Crosstalk(pairing, float(np.average(leaked[trusted], weights=total[alone[trusted]])))


def judge(behaviour: Behaviour, leak: float) -> Verdict:
    """Following is at its best where people take turns, and fixed filters where they hold still.

    In between, their errors differ enough for a blend to beat both.
    """
    steadiness = behaviour.steadiness
    if not behaviour.takes_turns:
        # In a short clip, chance alone lowers the steadiness.
        moving = np.interp(behaviour.speech_seconds, (4, 8), (0.5, _MOVING))
        if steadiness < moving and not behaviour.talks_at_once:
            return Verdict(share=0.8)
        restless = np.interp(behaviour.speech_seconds, (6, _SURE_SECONDS), (0, _RESTLESS))
        return Verdict(share=0.35 if max(steadiness, 0) < restless else 0.0)
    if steadiness > _MOVING and leak > _IMPLAUSIBLE and behaviour.speech_seconds < _SURE_SECONDS:
        return Verdict()  # more likely the places are wrong than the filters
    gate = min(_GATE_MARGIN * leak, _HIGHEST_GATE)
    if steadiness < _MOVING or leak > _IMPLAUSIBLE:
        return Verdict(share=1.0)
    # On few turns, filters fit their own excerpt well enough to hide what they leave in overlaps.
    short = len(behaviour.owners) * behaviour.segment_seconds < _SHORT_SECONDS
    if short or leak > _LEAKY or (steadiness < _STILL and leak > _CLEAN):
        return Verdict(share=0.65, gate=gate)
    return Verdict(share=0.4 * (leak > _AUDIBLE), gate=gate)


def when_denoising(verdict: Verdict, behaviour: Behaviour, excerpt: Array, rate: int) -> Verdict:
    """Fixed filters pass noise on, so in much of it following does better even if nobody moves."""
    energy = frame_energy(excerpt, rate // 10).sum(axis=0)
    energy = energy[energy > 0]
    if np.quantile(energy, 0.03) < _NOISY * energy.mean():
        return verdict
    return Verdict(share=1.0 if behaviour.takes_turns else max(verdict.share, 0.5))
