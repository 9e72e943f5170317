"""Windows, bin counts and iteration counts that suit a recording."""

import math
from dataclasses import dataclass

from fdbss._chain.settings import Settings
from fdbss._errors import FdbssError
from fdbss._numerics.windows import window_for

_ACTIVE_BANDWIDTH_HZ = 4000  # holds nearly all of speech's power


@dataclass(frozen=True)
class Sizes:
    window: int
    hop: int
    active: float
    iterations: int | None
    local_iterations: int
    long_window: int


def choose_sizes(settings: Settings, sample_rate: int, samples: int) -> Sizes:
    """Fill in what ``settings`` leaves open.

    Longer filters cover more reverberation but leave fewer frames to fit them on. Windows that
    grow with the square root of the duration balance the two, up to the reach of ordinary rooms.
    """
    growth = math.sqrt(samples / sample_rate)
    window = settings.window or window_for(min(0.256, 0.11 * growth), sample_rate)
    if window > samples // 2:
        raise FdbssError(
            f"The recording is too short for a window of {window}: it has {samples} samples of "
            "sound and needs two windows. Use a smaller window or a longer recording."
        )
    effort = 1 if settings.speakers == 2 else int(settings.speakers)
    # Before the local model, IVA is only a rough start, and more of it does not help.
    rough_start = settings.local_model and settings.iva == "auxiliary"
    return Sizes(
        window=window,
        hop=settings.hop_for(window),
        active=settings.active or min(100, 100 * _ACTIVE_BANDWIDTH_HZ / (sample_rate / 2)),
        iterations=settings.iterations or (4 * effort if rough_start else None),
        local_iterations=4 * effort,
        long_window=max(window, long_window_for(samples, sample_rate)),
    )


def long_window_for(samples: int, sample_rate: int) -> int:
    return window_for(min(1.024, 0.31 * math.sqrt(max(samples, 1) / sample_rate)), sample_rate)
