"""Keep each sample in its place: tell jitter in the timestamps, which comes back, from a gap."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from fdbss._errors import FdbssError
from fdbss._shell import counted

_LEAST_GAP_SECONDS = 0.008  # timestamps are often rounded to a millisecond
_JITTER_SECONDS = 2  # within which a late timestamp comes back
_LAST_FRAMES, _LAST_GAP_SECONDS = 3, 0.25  # at the very end, only a long jump can be told for a gap
_MOST_SILENCE_HOURS = 12
_NAMED_GAPS = 3


@dataclass(frozen=True)
class Timed:
    """A decoded frame, and the second at which the container puts it, if it says."""

    frame: Any
    time: float | None
    after_damage: bool

    @property
    def seconds(self) -> float:
        return float(self.frame.samples / self.frame.sample_rate)


@dataclass(frozen=True)
class Gap:
    start: float
    seconds: float
    damaged: bool


def with_gaps(frames: Iterable[Timed]) -> Iterator[tuple[Timed, float]]:
    """Each frame, and the seconds of silence before it. For the first, that is its start."""
    placed = None
    for timed, ahead in _looking_ahead(frames):
        # ``ahead`` is how far the timestamps run ahead of the samples, from this frame on.
        gap, least = 0.0, _LEAST_GAP_SECONDS if len(ahead) > _LAST_FRAMES else _LAST_GAP_SECONDS
        if placed is None or (ahead[0] - placed > least and min(ahead) - placed > least):
            lasting = min(ahead[0], median(ahead))
            gap, placed = lasting - (placed or 0), lasting
        elif placed - ahead[0] > _LAST_GAP_SECONDS and placed - max(ahead) > _LAST_GAP_SECONDS:
            placed = median(ahead)  # the timestamps start afresh, as in joined files
        yield timed, gap


def _looking_ahead(frames: Iterable[Timed]) -> Iterator[tuple[Timed, deque[float]]]:
    waiting: deque[tuple[Timed, float]] = deque()
    leads: deque[float] = deque()
    clock = lead = 0.0
    for timed in frames:
        lead = lead if timed.time is None else timed.time - clock
        waiting.append((timed, clock))
        leads.append(lead)
        clock += timed.seconds
        while len(leads) > _LAST_FRAMES + 1 and clock - waiting[0][1] > _JITTER_SECONDS:
            yield waiting.popleft()[0], leads
            leads.popleft()
    while waiting:
        yield waiting.popleft()[0], leads
        leads.popleft()


def require_fillable(path: Path, seconds: float) -> None:
    if seconds > 3600 * _MOST_SILENCE_HOURS:
        raise FdbssError(
            f"{path} has timestamps that ask for {seconds / 3600:,.0f} hours of silence, and the "
            f"limit is {_MOST_SILENCE_HOURS}. It is most likely damaged. Convert it to WAV first."
        )


def gap_remarks(path: Path, gaps: Iterable[Gap]) -> tuple[list[str], list[str]]:
    """A note on those that the recorder left, and a warning of those that damage did."""
    listed = sorted(set(gaps), key=lambda gap: gap.start)
    mutes, holes = ([gap for gap in listed if gap.damaged == kind] for kind in (False, True))
    note = f"{path.name} holds no sound {_places(mutes)}. Silence was put there."
    warning = (
        f"{path.name} is damaged {_places(holes)}. Silence was put there, to keep the time. "
        "Copy it again if you can."
    )
    return ([note] if mutes else []), ([warning] if holes else [])


def _places(gaps: list[Gap]) -> str:
    spans = [f"from {gap.start:.2f} to {gap.start + gap.seconds:.2f} s" for gap in gaps]
    more = len(spans) - _NAMED_GAPS
    rest = f" and in {counted(more, 'more place')}" if more > 0 else ""
    return ", ".join(spans[:_NAMED_GAPS]) + rest
