"""How much later each talker is heard in the other tracks than in their own."""

import numpy as np

from fdbss._chain.recording.recorders import LATEST_LEAK
from fdbss._numerics.delays import strongest_lags
from fdbss._threads import in_threads
from fdbss._types import Array, Audio

_PROMPT_SECONDS = 0.025  # 8.5 m of air; later than that is a loudspeaker
_SOONER_SECONDS = 0.001  # the least between two people's own microphones
_HEARD = 12  # standard deviations; chance reaches 5 or so, and 10 on a single chunk


def lags_between(own: dict[int, list[Audio]], among: list[int], channels: int, rate: int) -> Array:
    """``[k, j]`` in samples, from the chunks that are track k's ``own``; NaN if not heard in j."""

    def row(track: int) -> Array:
        return _lags_from([chunk[among] for chunk in own[track]], among.index(track), rate)

    lags = np.full((channels, channels), np.nan)
    lags[np.ix_(list(own), among)] = list(in_threads(row, own))
    return lags


def lateness(lags: Array, rate: int) -> Array:
    """Those that a room cannot explain, and otherwise zero."""
    return np.where(lags > round(_PROMPT_SECONDS * rate), lags, 0).astype(int)


def first_to_hear(lags: Array, track: int, rate: int) -> int:
    """The channel that hears that track's talker first."""
    sooner = lags[track] < -_SOONER_SECONDS * rate
    return int(np.nanargmin(lags[track])) if sooner.any() else track


def sharing_sound(chunks: list[Audio], tracks: list[int], rate: int) -> list[int]:
    """The channels that hear one of those ``tracks``, at a lag that may jump between chunks."""
    heard = [[np.isfinite(_lags_from([chunk], k, rate)) for k in tracks] for chunk in chunks]
    return [int(x) for x in np.flatnonzero(np.mean(heard, axis=0).max(axis=0) > 0.5)]


def _lags_from(chunks: list[Audio], track: int, rate: int) -> Array:
    reach = (-2 * round(_PROMPT_SECONDS * rate), round(LATEST_LEAK * rate))
    lags, strengths = np.array(strongest_lags(chunks, track, *reach)).T
    return np.where((strengths > _HEARD) & (np.arange(len(lags)) != track), lags, np.nan)
