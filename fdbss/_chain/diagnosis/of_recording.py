"""What is amiss with a recording."""

from collections.abc import Sequence

import numpy as np

from fdbss._chain.diagnosis.times import clock, the_first_few
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.close.levels import level_swings, segment_levels
from fdbss._chain.recording.dropouts import Dropout
from fdbss._chain.recording.measurements import Measurements
from fdbss._types import Array, Audio

_CLIPPED_SHARE = 0.01  # of the samples; less costs little
_CLOSE_SWING_DB = 15  # of the balance; spaced microphones on a table swing less
_LOW_RATE = 1300  # Hz, which keeps the lows that no head shades
_APART_MS = 0.25  # delays that differ by less come from microphones within about 10 cm


def offset_notes(measured: Measurements, channels: list[int]) -> list[str]:
    return ["A DC offset was removed."] if measured.offset_is_large[channels].any() else []


def excerpt_notes(checked: Checked) -> list[str]:
    used = sum(stop - start for start, stop in checked.excerpt.spans)
    if used == checked.excerpt.measured.samples:
        return []
    return [
        f"The filters were learnt on {used / checked.sample_rate:.0f} s chosen from the whole file."
    ]


def burst_notes(seconds: float) -> list[str]:
    note = f"{seconds:.1f} s of knocks or other bursts were left out of the estimate."
    return [note] if seconds > 0 else []


def dropout_warnings(dropouts: Sequence[Dropout], samples: int, rate: int) -> list[str]:
    warnings = []
    for channel in dict.fromkeys(dropout.channel for dropout in dropouts):
        times = [
            f"from {clock(x.start / rate + 0.5)} ({x.start / rate:.0f} s) "
            + ("to the end" if x.stop == samples else f"for {(x.stop - x.start) / rate:.1f} s")
            for x in dropouts
            if x.channel == channel
        ]
        warnings.append(
            f"Channel {channel + 1} falls silent {the_first_few(times)}. The sound there comes "
            "from another microphone, and may be less well separated. "
            "Check the cable and the battery."
        )
    return warnings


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
