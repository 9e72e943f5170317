"""Notes on what was done, and warnings about results that are finished but doubtful."""

import numpy as np

from fdbss._numerics.algebra import TINY, running_extreme
from fdbss._pipeline.offline.census import MOST_COUNTED, Behaviour, Census
from fdbss._pipeline.offline.judgement import Verdict
from fdbss._pipeline.offline.settings import MAX_SPEAKERS, Settings
from fdbss._pipeline.offline.talkers import Talkers
from fdbss._types import Array
from fdbss.stages.following import level_swings, segment_levels

_CLIPPED_SHARE = 0.01
_ECHO_SECONDS = 0.256
# A second talker scores above -22 dB even when 15 dB quieter; a lone talker's echo, below -26 dB.
_DISTINCT = 10 ** (-24 / 10)
_STEADY = 0.1
_SURE, _FAIRLY_SURE, _COUNTABLE_SECONDS = 2.0, 1.3, 12
_CLOSE_SWING_DB, _LOW_RATE = 15, 1300


def excerpt_notes(
    spans: list[tuple[int, int]], samples: int, bursts: float, rate: int
) -> list[str]:
    notes = []
    if (used := sum(stop - start for start, stop in spans)) < samples:
        notes.append(f"The filters were learnt on {used / rate:.0f} s chosen from the whole file.")
    if bursts:
        notes.append(f"{bursts:.1f} s of knocks or other bursts were left out of the estimate.")
    return notes


def method_notes(
    verdict: Verdict, leak: float, talkers: int, settings: Settings, *, fixed: bool
) -> list[str]:
    """Plain fixed filters need no note, unless they were asked for."""
    crosstalk = f"{10 * np.log10(leak + TINY):.0f} dB of crosstalk"
    if not fixed:
        return [
            f"The {talkers} talkers outnumber the microphones, so they were followed over time."
        ] * (talkers > 1)
    if settings.follow is not None:
        how = "The talkers were followed over time" if settings.follow else "Only fixed filters ran"
        return [f"{how}, as asked."]
    if verdict.share == 1:
        return ["Fixed filters fall short here, so the talkers were followed over time."]
    if verdict.share:
        return [
            f"Fixed filters left crosstalk, so the talkers were also followed over time; "
            f"{verdict.share:.0%} of the result comes from that."
        ]
    if verdict.gate:
        return [f"The talkers hold still: fixed filters ran, and their {crosstalk} was gated."]
    return []


def crosstalk_warnings(
    behaviour: Behaviour, advised: Verdict, used: Verdict, leak: float, *, fixed: bool
) -> list[str]:
    if advised.share == 1 and used.share == 0:
        return [
            f"Fixed filters leave {10 * np.log10(leak + TINY):.0f} dB of crosstalk here, most "
            "likely because people move. Let fdbss follow them."
        ]
    overlapping = behaviour.talks_at_once if fixed else not behaviour.takes_turns
    if advised.share and overlapping and behaviour.owners.max() > 0:
        cause = "while they move" if fixed else "and outnumber the microphones"
        return [
            f"Crosstalk remains: people talk over each other most of the time {cause}. "
            "Listen before you rely on it; more or closer microphones would help."
        ]
    return []


def closeness_warnings(audio: Array, sample_rate: int) -> list[str]:
    """By the lows alone, since a head or a phone between two microphones shades the highs."""
    step = sample_rate // _LOW_RATE
    lows = audio[:, : audio.shape[1] // step * step].reshape(len(audio), -1, step) @ np.ones(
        step, "f4"
    )
    swings = level_swings(segment_levels(lows, sample_rate // step))
    if np.median(swings[np.triu_indices(len(audio), 1)]) < _CLOSE_SWING_DB:
        return []
    return [
        "Each talker seems to have a microphone of their own, but all are given as one microphone "
        "hears them. For each as their own hears them, use fdbss debleed."
    ]


def count_note(census: Census, behaviour: Behaviour) -> str:
    margin = census.people.margin if _is_countable(behaviour) else 0
    sure = "sure" if margin > _SURE else "fairly sure" if margin > _FAIRLY_SURE else "unsure"
    advice = "; set speakers if you know better" * (margin <= _FAIRLY_SURE)
    return f"Found {census.talkers} talker{'s' * (census.talkers > 1)} ({sure}{advice})."


def count_warnings(census: Census, behaviour: Behaviour) -> list[str]:
    count = census.people.count
    beyond_counting = count > MOST_COUNTED and census.talkers > MOST_COUNTED
    clear = census.people.margin > _FAIRLY_SURE and _is_countable(behaviour)
    if count in (0, census.talkers) or beyond_counting or not clear:
        return []
    return [
        f"The recording seems to hold {count} talker{'s' * (count > 1)}, not {census.talkers}. "
        f"Set speakers to {min(count, MAX_SPEAKERS) if count > 1 else 'auto'}."
    ]


def _is_countable(behaviour: Behaviour) -> bool:
    return behaviour.takes_turns and behaviour.speech_seconds > _COUNTABLE_SECONDS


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
    nearby = running_extreme(np.ascontiguousarray(power.T), reach, np.maximum).T
    others = nearby.sum(axis=1, keepdims=True) - nearby
    own = (power * (power > 2 * others)).sum(axis=2).min(axis=1)
    total = power.sum(axis=(1, 2)) + TINY
    return float(np.average(own / total, weights=np.sqrt(total)))


def _liveliness(talkers: Talkers, reach: int) -> float:
    """How much the most variable output's level varies. Steady noise barely does."""
    level = np.sqrt(talkers.inner_power(reach).mean(axis=0))
    return float((level.std(axis=1) / (level.mean(axis=1) + TINY)).max())
