"""Notes on what was done, and warnings about results that are finished but doubtful."""

from collections.abc import Sequence

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.conversation import Chain, Conversation, talk_at_once
from fdbss._chain.activity.recognition import known_odds, mean_voices, spoken_seconds
from fdbss._chain.activity.tuning import SOME_OVERLAP
from fdbss._chain.close.levels import level_swings, segment_levels
from fdbss._chain.fixed.talkers import Talkers
from fdbss._chain.output.separator import Plan
from fdbss._chain.recording.channels import Microphones, Subarray
from fdbss._chain.recording.dropouts import Dropout
from fdbss._chain.recording.measurements import Levels
from fdbss._chain.settings import Settings
from fdbss._chain.stored.filters import talker_names
from fdbss._numerics.algebra import TINY, running_extreme
from fdbss._types import Array, Audio

_CLIPPED_SHARE = 0.01  # of the samples; less costs little
_ECHO_SECONDS = 0.256  # for which leftovers of a talker can last
_STEADY = 0.1  # the spread of a level over its mean, which noise stays under
_SURE, _FAIRLY_SURE = 0.9, 0.7  # the chance of a count
_MOST_WRONG = 0.06  # the share of the speech that may be expected in the wrong file
_PASSAGE_GAP_SECONDS = 4  # doubts that are closer are named as one
_NAMED_PASSAGES = 4  # in a warning
_KNOWN_SECONDS = 3  # of speech, to tell that a voice is a stranger's
_CLOSE_SWING_DB = 15  # of the balance; spaced microphones on a table swing less
_LOW_RATE = 1300  # Hz, which keeps the lows that no head shades
# A second talker scores above -22 dB even when 15 dB quieter; a lone talker's echo, below -26 dB.
_DISTINCT = 10 ** (-24 / 10)
_APART_MS = 0.25  # delays that differ by less come from microphones within about 10 cm

BY_VOICE = "People were told apart by voice alone, and what they say at once is not separated."
ONE_PLACE = (
    "The channels hear everyone alike, as from one place, so people were told apart by voice "
    "alone, and what they say at once is not separated. Listen before you rely on it."
)


def offset_notes(levels: Levels, channels: list[int]) -> list[str]:
    return ["A DC offset was removed."] * bool(levels.offset_is_large[channels].any())


def channel_notes(plan: Plan) -> list[str]:
    reference, notes = plan.filters.reference_mic, []
    own = () if plan.own_channels is None else plan.own_channels.own
    for name, row in zip(talker_names(plan.filters), own, strict=False):
        if (channels := (np.flatnonzero(row) + 1).tolist()) != [reference]:
            hears = "channel {} hears" if len(channels) == 1 else "channels {} hear"
            whom = f"some of {name}" if row[reference - 1] else name
            notes.append(
                f"Microphone {reference} hardly hears {whom}, "
                f"who comes as {hears.format(' and '.join(map(str, channels)))} them."
            )
    return notes


def excerpt_notes(spans: list[tuple[int, int]], samples: int, rate: int) -> list[str]:
    used = sum(stop - start for start, stop in spans)
    note = f"The filters were learnt on {used / rate:.0f} s chosen from the whole file."
    return [note] * (used < samples)


def burst_notes(seconds: float) -> list[str]:
    return [f"{seconds:.1f} s of knocks or other bursts were left out of the estimate."] * (
        seconds > 0
    )


def dropout_warnings(dropouts: Sequence[Dropout], samples: int, rate: int) -> list[str]:
    warnings = []
    for channel in dict.fromkeys(dropout.channel for dropout in dropouts):
        own = [dropout for dropout in dropouts if dropout.channel == channel]
        times = [
            f"from {clock(x.start / rate + 0.5)} ({x.start / rate:.0f} s) "
            + ("to the end" if x.stop == samples else f"for {(x.stop - x.start) / rate:.1f} s")
            for x in own[:_NAMED_PASSAGES]
        ]
        warnings.append(
            f"Channel {channel + 1} falls silent {', '.join(times)}"
            f"{' and elsewhere' * (len(own) > len(times))}. The sound there comes from another "
            "microphone, and may be less well separated. Check the cable and the battery."
        )
    return warnings


def stranger_warnings(diarization: Diarization, names: Sequence[str], known: Array) -> list[str]:
    """For saved filters, whose talkers are in the order of the ``known`` voices."""
    seconds = spoken_seconds(diarization)
    odds = known_odds(mean_voices(diarization), seconds, known).diagonal()
    return [
        f"The voice in {name}'s file does not sound like {name}'s saved one. If someone new is "
        "there, use fdbss separate --known with these filters."
        for name, nats, heard in zip(names, odds, seconds, strict=True)
        if nats < 0 and heard > _KNOWN_SECONDS
    ]


def method_notes(chain: Chain, talkers: int, mics: int, settings: Settings) -> list[str]:
    """Plain fixed filters need no note, unless they were asked for."""
    if talkers == 1 or mics == 1:
        return []
    if talkers > mics:
        return [
            f"The {talkers} talkers outnumber the microphones, so they were followed over time."
        ]
    if settings.follow is not None:
        how = "The talkers were followed over time" if settings.follow else "Only fixed filters ran"
        return [f"{how}, as asked."]
    if chain.long_filters:
        return ["The talkers hold still, so long fixed filters separated their overlaps."]
    return ["The talkers were followed over time."] * chain.followed


def crosstalk_warnings(chain: Chain, people: Conversation) -> list[str]:
    if people.holds_still or people.one_place:
        return []
    if people.at_once:
        cause = "and seem to move" if people.cancellable else "and outnumber the microphones"
        return [
            f"Crosstalk remains: people talk over each other most of the time {cause}. "
            "Listen before you rely on it; more or closer microphones would help."
        ]
    return [
        "Fixed filters leave crosstalk here, most likely because people move. "
        "Let fdbss follow them."
    ] * (not chain.followed)


def doubtful_passages(diarization: Diarization) -> Array:
    """Rows (start, end, the talker and the time most in doubt, and the seconds that are expected
    in the wrong file), in order of time."""
    segments, doubts = diarization.segments, 1 - diarization.confidence
    weights = segments.lengths * segments.purity
    doubtful = doubts >= max(_MOST_WRONG, min(_wrong_share(diarization), doubts.max(initial=0)))
    doubtful &= doubts * weights > _MOST_WRONG  # an overlap is in no one's wrong file
    if not doubtful.any():
        return np.zeros((0, 5))
    start, end = segments.start[doubtful], segments.end[doubtful]
    firsts = np.flatnonzero(start - np.append(-np.inf, end[:-1]) > _PASSAGE_GAP_SECONDS)
    wrong = np.add.reduceat((doubts * weights)[doubtful], firsts)
    parts = np.split(np.flatnonzero(doubtful), firsts[1:])
    worst = [part[(doubts * weights)[part].argmax()] for part in parts]
    when, spans = (segments.start + segments.end)[worst] / 2, start[firsts].clip(0)
    ends, who = np.maximum.reduceat(end, firsts), diarization.labels[worst] + 1
    return np.column_stack([spans, ends, who, when, wrong])


def mix_up_warnings(
    diarization: Diarization, chain: Chain, conversation: Conversation
) -> list[str]:
    """Neither fixed filters nor people who talk at once go by who seems to speak."""
    passages = doubtful_passages(diarization)
    if not chain.followed or conversation.at_once or _wrong_share(diarization) <= _MOST_WRONG:
        return []
    worst = passages[np.sort(np.argsort(-passages[:, -1])[:_NAMED_PASSAGES])]
    times = [f"{clock(start)} to {clock(np.ceil(end))}" for start, end, *_ in worst]
    return [
        f"People may be mixed up{' at about ' * bool(times)}{', '.join(times)}"
        f"{' and elsewhere' * (len(passages) > len(worst))}. Listen there, and correct it with "
        "fdbss review, or with labels for separate --turns."
    ]


def _wrong_share(diarization: Diarization) -> float:
    weights = diarization.segments.lengths * diarization.segments.purity
    return float((1 - diarization.confidence) @ weights / (weights.sum() + TINY))


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(0, int(seconds)), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes > 59 else f"{minutes}:{rest:02}"
    )


def closeness_warnings(
    audio: Audio, modelled: Subarray, sample_rate: int, delays_ms: Array
) -> list[str]:
    """By the lows alone, since a head or a phone between two microphones shades the highs.

    Directional capsules at one point swing as much, but have no delays.
    """
    if np.ptp(delays_ms) < _APART_MS:
        return []
    audio, step = modelled.take(audio), sample_rate // _LOW_RATE
    steps = audio[:, : audio.shape[1] // step * step].reshape(len(audio), -1, step)
    lows = steps @ np.ones(step, "f4")
    swings = level_swings(segment_levels(lows, sample_rate // step))
    if np.median(swings[np.triu_indices(len(audio), 1)]) < _CLOSE_SWING_DB:
        return []
    return [
        "Each talker seems to have a microphone of their own, but all are given as one microphone "
        "hears them. For each as their own hears them, use fdbss debleed."
    ]


def mono_warnings(microphones: Microphones, talkers: int) -> list[str]:
    if len(microphones.kept) > 1 or talkers == 1:
        return []
    cause, remedy = microphones.why_mono
    return [
        f"{cause}. {BY_VOICE} That takes two or more microphones at different places; {remedy}."
    ]


def count_notes(diarization: Diarization, settings: Settings) -> list[str]:
    """A count that is sure needs no note, unless it was asked for."""
    chance, talkers = _count_chance(diarization, diarization.talkers), diarization.talkers
    if settings.speakers != "auto" or (chance > _FAIRLY_SURE and not settings.speakers_given):
        return []
    sure = "sure" if chance > _SURE else "fairly sure" if chance > _FAIRLY_SURE else "unsure"
    why = ", since they talk at once" if talk_at_once(diarization) else ""
    advice = "; set speakers if you know better" if chance <= _FAIRLY_SURE else ""
    return [f"Found {talkers} talker{'s' * (talkers > 1)} ({sure}{why}{advice})."]


def count_warnings(diarization: Diarization, most: int) -> list[str]:
    """The options that were given allow at ``most`` so many."""
    count, asked = diarization.count, diarization.talkers
    hears_more = count == 1 and diarization.segments.overlapped > SOME_OVERLAP
    if count == asked or hears_more or _count_chance(diarization, count) <= _SURE:
        return []
    return [
        f"The recording seems to hold {count} talker{'s' * (count > 1)}, not {asked}. "
        f"Set speakers to {count}"
        f"{', and leave out no-follow and the options of the method' * (count > most)}."
    ]


def _count_chance(diarization: Diarization, count: int) -> float:
    """Where people talk at once, the model knows only that there are several."""
    return 0 if talk_at_once(diarization) else float(diarization.count_chances[count - 1])


def clipping_warnings(passages: list[Audio], channels: list[int]) -> list[str]:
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
