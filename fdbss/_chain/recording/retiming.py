"""Put one recorder's samples on another's clock."""

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np

from fdbss._chain.recording.clocks.signal import RATE, Signal
from fdbss._errors import FdbssError
from fdbss._recording import Recording, checked_peak, checked_rate, cut, silence
from fdbss._types import Array, Audio

_KEPT_IN_MEMORY = 2**24
_FRACTION_TAPS = 24  # to either side
_FOR_EVER = 2**62


@dataclass(frozen=True)
class Timing:
    """The recorder holds the timeline's second t at ``offset + (1 + drift) t``, plus ``steps``."""

    offset: float = 0.0
    drift: float = 0.0
    steps: tuple[tuple[float, float], ...] = ()

    def then(self, link: "Timing") -> "Timing":
        """The timing of a third recorder, given its ``link`` to this one."""
        later = tuple(((time - self.offset) / (1 + self.drift), by) for time, by in link.steps)
        offset = link.offset + (1 + link.drift) * self.offset
        drift = self.drift + link.drift + self.drift * link.drift
        return Timing(offset, drift, tuple(sorted(self.steps + later)))

    def placed(self, second: float) -> float:
        """Where that second of the recorder's lies on the timeline."""
        time = (second - self.offset) / (1 + self.drift)
        for at, change in self.steps:
            time -= change * (time > at)
        return time

    def extent(self, seconds: float) -> tuple[float, float]:
        """Where a recording of that length starts and ends on the timeline."""
        last = self.offset + sum(change for _, change in self.steps)
        return -self.offset / (1 + self.drift), (seconds - last) / (1 + self.drift)


def retimed(recording: Recording, task: str, timing: Timing, sample_rate: int) -> Iterator[Audio]:
    """Its blocks from the timeline's start. Without drift or another rate, no sample changes."""
    own_rate, channels = recording.sample_rate, recording.channels
    first = timing.offset * own_rate
    blocks = recording.blocks(task)
    for time, change in reversed(timing.steps):
        earlier = sum(by for at, by in timing.steps if at < time)
        place = round((timing.offset + (1 + timing.drift) * time + earlier) * own_rate)
        blocks = _shifted(blocks, channels, max(place, 0), round(change * own_rate))
    blocks = _shifted(blocks, channels, 0, round(first))
    if timing.drift == 0 and own_rate == sample_rate:
        return blocks
    blocks = _advanced(blocks, channels, first - round(first))
    return _resampled(blocks, channels, own_rate * (1 + timing.drift), sample_rate, "HQ")


@contextmanager
def low_rate_copy(recording: Recording, name: str, wanted: bool) -> Iterator[tuple[int, Signal]]:
    """Its length, and its loudest channel for finding the timing; on disk if that is long."""
    samples, rate = 0, checked_rate(recording.sample_rate)

    def loudest() -> Iterator[Audio]:
        nonlocal samples
        totals = np.zeros(recording.channels)
        for block in recording.blocks("lining up"):
            try:
                checked_peak(block, samples / rate, rate)
            except FdbssError as error:
                raise FdbssError(f"{name}: {error}") from None
            samples += block.shape[1]
            totals += np.abs(block[:, ::64]).sum(axis=1, dtype=float)
            # The first will do unless it is dead, so that the choice does not waver.
            yield block[int((totals >= 0.03 * totals.max()).argmax()), None]

    with tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY) as file:
        if wanted:
            for block in _resampled(loudest(), 1, rate, RATE, "MQ"):
                file.write(block.tobytes())
        else:
            deque(loudest(), 0)  # which only checks and counts
        if samples == 0:
            raise FdbssError(f"{name} is empty: it holds no samples. Export it again.")
        yield samples, _Spooled(file, file.tell() // 4)


@dataclass(frozen=True)
class _Spooled:
    file: IO[bytes]
    samples: int

    def read(self, start: int, count: int) -> Array:
        audio = np.zeros(count, np.float32)
        low, high = max(start, 0), min(start + count, self.samples)
        if high > low:
            self.file.seek(4 * low)
            data = self.file.read(4 * (high - low))
            audio[low - start : high - start] = np.frombuffer(data, "f4")
        return audio


def _shifted(blocks: Iterable[Audio], channels: int, place: int, count: int) -> Iterator[Audio]:
    """With ``count`` samples taken out at ``place``, or with silence put in if it is negative."""
    rest = iter(blocks)
    for block in rest:
        if place < block.shape[1]:
            yield block[:, :place]
            yield from silence(channels, -count)
            yield from cut(chain([block[:, place:]], rest), max(count, 0), _FOR_EVER)
            return
        place -= block.shape[1]
        yield block


def _advanced(blocks: Iterable[Audio], channels: int, fraction: float) -> Iterator[Audio]:
    """Earlier by a part of a sample, which soxr has no setting for."""
    lags = np.arange(-_FRACTION_TAPS, _FRACTION_TAPS + 1) - fraction
    taper = np.i0(8 * np.sqrt(1 - (lags / (_FRACTION_TAPS + 1)) ** 2)) / np.i0(8)
    taps, held = (np.sinc(lags) * taper).astype("f4"), np.zeros((channels, _FRACTION_TAPS), "f4")
    for block in chain(blocks, silence(channels, _FRACTION_TAPS)):
        held = np.hstack([held, block])
        if held.shape[1] >= len(taps):
            yield np.array([np.correlate(row, taps) for row in held])
            held = held[:, -2 * _FRACTION_TAPS :]


def _resampled(
    blocks: Iterable[Audio], channels: int, rate: float, new_rate: float, quality: str
) -> Iterator[Audio]:
    import soxr

    stream = soxr.ResampleStream(rate, new_rate, channels, "float32", quality)
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block.T)).T
    yield stream.resample_chunk(np.zeros((0, channels), np.float32), last=True).T
