"""How many talkers there are, in which order, and under which names."""

from itertools import count

import numpy as np

from fdbss._io.labels import LEEWAY_SECONDS, Labels
from fdbss._pipeline.offline.settings import MAX_SPEAKERS, Settings
from fdbss._types import Array, TurnRows
from fdbss.stages.diarization import Diarization

_LEAST_DELAY_MS = 0.03  # between the outermost talkers; less is within one capsule's size


def talker_range(settings: Settings, labels: Labels | None) -> tuple[int, int]:
    if settings.speakers == "auto":
        return len(labels.names) if labels else 1, MAX_SPEAKERS
    return int(settings.speakers), int(settings.speakers)


def turn_rows(labels: Labels | None) -> TurnRows:
    """Rows (talker, start, end). A point label stands for the moment around it."""
    numbers = {name: number for number, name in enumerate(labels.names if labels else ())}
    rows = [(numbers[x.name], x.start, x.end) for x in (labels.labels if labels else ())]
    turns = np.array(rows, float).reshape(-1, 3)
    lacking = np.maximum(LEEWAY_SECONDS - np.diff(turns[:, 1:]) / 2, 0)
    return np.asarray(turns + lacking * [0, -1, 1])


def has_delays(delays_ms: Array) -> bool:
    """Capsules at one point have none, and tell directions by level."""
    return bool(np.ptp(delays_ms) > _LEAST_DELAY_MS)


def output_order(delays_ms: Array, diarization: Diarization, labels: Labels | None) -> Array:
    """Those with names, and then the rest, the nearest to the first microphone first.

    With one microphone, all are equally near, and come in the order in which they first speak.
    """
    named, segments = len(labels.names) if labels else 0, diarization.segments
    nearness = delays_ms if has_delays(delays_ms) else diarization.usual(segments.balance_db)
    firsts = np.where(diarization.members > 0, segments.start, np.inf).min(axis=1, initial=np.inf)
    return np.append(np.arange(named), named + np.lexsort((firsts[named:], -nearness[named:])))


def names_for(labels: Labels | None, talkers: int) -> tuple[str, ...]:
    """Empty without labels. Those who have none get the usual names, as far as those are free."""
    if not labels:
        return ()
    usual = (f"source_{number}" for number in count(len(labels.names) + 1))
    free = (name for name in usual if name not in labels.names)
    return (*labels.names, *(next(free) for _ in range(talkers - len(labels.names))))
