"""One pass over a recording: check it, measure it, and find the part to learn from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdbss._errors import FdbssError
from fdbss._pipeline.passages import PIECE_SECONDS, choose_pieces, spatial_signature
from fdbss._pipeline.silence import digital_silence
from fdbss._recording import (
    Recording,
    checked_peak,
    faded,
    gather,
    in_pieces,
    joined,
    merged_spans,
)
from fdbss._types import Array
from fdbss.stages.following import frame_energy

_EXCERPT_VALUES = 4_700_000  # samples times channels, which sets the peak memory
_EXCERPT_SECONDS = (24, 96)
_FADE_SECONDS, _GAP_FADE_SECONDS = 0.25, 0.02
_LEAST_SECONDS = 0.5
_LOUD_FRAMES = 75
_NEGLIGIBLE_OFFSET = 0.05  # of the channel's RMS


@dataclass(frozen=True, eq=False)
class Levels:
    samples: int
    peak: float
    offset: Array  # per channel, over the samples that are not digital silence
    offset_is_large: Array
    loud: float  # the power over all channels that is reached for three seconds in all


class LevelMeter:
    def __init__(self, recording: Recording) -> None:
        self._rate = recording.sample_rate
        self.samples = self._sounding = 0
        self._peak, self._hop, self._loudest = 0.0, self._rate // 25, np.zeros(0)
        self._sums = np.zeros(recording.channels)
        self._squares = np.zeros(recording.channels)

    def add(self, block: Array) -> None:
        self._peak = max(self._peak, checked_peak(block, self.samples / self._rate, self._rate))
        self.samples += block.shape[1]
        self._sounding += round(where_sounding(block).mean() * block.shape[1])
        energy = frame_energy(block, self._hop)
        self._sums += block.sum(axis=1)
        self._squares += energy.sum(axis=1)
        self._loudest = np.sort(np.append(self._loudest, energy.sum(axis=0)))[-_LOUD_FRAMES:]

    def levels(self) -> Levels:
        if self.samples == 0:
            raise FdbssError("The recording is empty: it holds no samples. Export it again.")
        offset = self._sums / max(self._sounding, 1)
        rms = np.sqrt(self._squares / max(self._sounding, 1))
        rank = int(np.clip(self.samples // self._hop // 7, 1, _LOUD_FRAMES))
        loud = float(self._loudest[-rank]) / self._hop
        is_large = np.abs(offset) > _NEGLIGIBLE_OFFSET * rms
        return Levels(self.samples, self._peak, offset, is_large, loud)


@dataclass(frozen=True, eq=False)
class Survey:
    levels: Levels
    spans: list[tuple[int, int]]  # the sample ranges to learn from
    passages: list[Array]  # their audio, as recorded


def where_sounding(block: Array) -> Array:
    """Whether each sample is other than digital silence; a single true if they all are."""
    flags = block[0] != 0
    for channel in block[1:]:
        flags |= channel != 0
    return np.ones(1, bool) if flags.all() else np.asarray(flags)


def without_offset(block: Array, levels: Levels) -> Array:
    """Digital silence stays silent, since it never had the offset."""
    return np.asarray(block - levels.offset.astype(np.float32)[:, None] * where_sounding(block))


def coverage(gaps: Sequence[tuple[int, int]], first: int, samples: int, rate: int) -> Array | None:
    """Gains that fade to zero where not every recorder was running; ``None`` if all were."""
    fade = _GAP_FADE_SECONDS * rate
    near = [(a, b) for a, b in gaps if a - fade < first + samples and b + fade > first]
    if not near:
        return None
    position = np.arange(first, first + samples)
    outside = np.min([np.maximum(a - position, position + 1 - b) for a, b in near], axis=0)
    return np.asarray(np.clip(outside / fade, 0, 1), np.float32)


def shared_blocks(recording: Recording, task: str) -> Iterator[Array]:
    """The recording with its gaps silenced."""
    first = 0
    for block in recording.blocks(task):
        covered = coverage(recording.gaps, first, block.shape[1], recording.sample_rate)
        first += block.shape[1]
        yield block if covered is None else block * covered


def require_sound(sound: Array, samples: int, rate: int) -> None:
    """``sound`` is what is left of that many samples without their digital silence."""
    if samples >= _LEAST_SECONDS * rate and not (sound != sound[:, :1]).any():
        raise FdbssError("The recording is silent. Check the microphones and the export settings.")
    if sound.shape[1] < _LEAST_SECONDS * rate:
        raise FdbssError(
            f"The recording is too short: it has {sound.shape[1] / rate:.3g} s of sound. "
            f"Separation needs at least {_LEAST_SECONDS} s, and 10 s or more is best."
        )


def measure(recording: Recording) -> Levels:
    meter = LevelMeter(recording)
    for piece in in_pieces(
        shared_blocks(recording, "checking"), PIECE_SECONDS * recording.sample_rate
    ):
        meter.add(piece)
    return meter.levels()


def survey(recording: Recording) -> Survey:
    """A short recording is taken whole; a long one gives a bounded set of passages."""
    rate = recording.sample_rate
    size = PIECE_SECONDS * rate
    seconds = np.clip(_EXCERPT_VALUES / recording.channels / rate, *_EXCERPT_SECONDS)
    budget = int(seconds // PIECE_SECONDS)
    meter = LevelMeter(recording)
    held: list[Array] = []
    signatures: list[tuple[float, Array]] = []
    for piece in in_pieces(shared_blocks(recording, "listening"), size):
        meter.add(piece)
        held.append(piece)
        if meter.samples > budget * size:
            signatures += [spatial_signature(earlier, rate) for earlier in held]
            held.clear()
    levels = meter.levels()
    if held:
        return Survey(levels, [(0, levels.samples)], [joined(held)])
    spans = merged_spans(choose_pieces(signatures, budget), size, levels.samples)
    return Survey(levels, spans, gather(shared_blocks(recording, "collecting"), spans))


def excerpt(found: Survey, sample_rate: int) -> Array:
    """The passages as one signal with no offset and a peak near one."""
    passages = [without_offset(passage, found.levels) for passage in found.passages]
    for passage in passages:
        for start, stop in digital_silence(passage, sample_rate):
            passage[:, start:stop] = 0
    peaks = [float(np.abs(passage).max(initial=0)) for passage in passages]
    typical = float(np.median([peak for peak in peaks if peak > 1e-20] or [np.inf]))
    # One slammed door must not set the level that every floor is relative to.
    passages = [p / max(peak, typical) for p, peak in zip(passages, peaks, strict=True)]
    if len(passages) > 1:
        passages = [faded(passage, round(_FADE_SECONDS * sample_rate)) for passage in passages]
    return joined(passages)
