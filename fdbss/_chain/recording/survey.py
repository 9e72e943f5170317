"""One pass over a recording: check it, measure it, and find the part to learn from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from fdbss._chain.recording.dropouts import FADE_SECONDS, Dropout, spans_of
from fdbss._chain.recording.measurements import Measurements, Sums, without_offset
from fdbss._chain.recording.passages import CHUNK_SECONDS, choose_chunks, spatial_signature
from fdbss._chain.recording.silence import digital_silence
from fdbss._errors import FdbssError
from fdbss._numerics.spans import covered, outside
from fdbss._recording import (
    Recording,
    faded,
    gather,
    in_chunks,
    joined,
    merged_spans,
    with_starts,
)
from fdbss._threads import in_threads
from fdbss._types import Array, Audio

_EXCERPT_VALUES = 4_300_000  # samples times channels, which sets the peak memory
_EXCERPT_SECONDS = (24, 96)  # the least that filters need, and the most that they gain from
_FADE_SECONDS = 0.25  # between passages, longer than the window
_LEAST_SECONDS = 0.5  # of sound: a few windows


@dataclass(frozen=True, eq=False)
class Survey:
    measured: Measurements
    spans: list[tuple[int, int]]  # the sample ranges to learn from
    passages: list[Audio]  # their audio, as recorded


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The passages as one signal with no offset and a peak near one."""

    measured: Measurements
    spans: list[tuple[int, int]]
    audio: Audio

    @property
    def is_whole(self) -> bool:
        return self.spans == [(0, self.measured.samples)] and not self.measured.dropouts

    def with_dropouts(self, dropouts: Sequence[Dropout], rate: int) -> "Excerpt":
        """Silent wherever one of those is, since no place can be learnt there."""
        gains = [coverage(spans_of(dropouts), a, b - a, rate) for a, b in self.spans]
        lengths = (stop - start for start, stop in self.spans)
        whole = [np.ones(n, "f4") if x is None else x for x, n in zip(gains, lengths, strict=True)]
        audio = self.audio * joined(whole) if dropouts else self.audio
        return Excerpt(replace(self.measured, dropouts=tuple(dropouts)), self.spans, audio)


def coverage(gaps: Sequence[tuple[int, int]], first: int, samples: int, rate: int) -> Array | None:
    """Gains ``(samples,)`` that fade to zero where a recorder was off; ``None`` if none was."""
    return outside(gaps, first, samples, FADE_SECONDS * rate)


def shared_blocks(recording: Recording, task: str) -> Iterator[Audio]:
    """The recording with its gaps silenced."""
    for first, block in with_starts(recording.blocks(task)):
        covered = coverage(recording.gaps, first, block.shape[1], recording.sample_rate)
        yield block if covered is None else block * covered


def require_sound(sound: Audio, samples: int, rate: int) -> None:
    """``sound`` is what is left of that many samples without their digital silence."""
    if samples >= _LEAST_SECONDS * rate and not (sound != sound[:, :1]).any():
        raise FdbssError("The recording is silent. Check the microphones and the export settings.")
    if sound.shape[1] < _LEAST_SECONDS * rate:
        raise FdbssError(
            f"The recording is too short: it has {sound.shape[1] / rate:.3g} s of sound. "
            f"Separation needs at least {_LEAST_SECONDS} s, and 10 s or more is best."
        )


def survey(recording: Recording) -> Survey:
    """A short recording is taken whole; a long one gives a bounded set of passages."""
    rate = recording.sample_rate
    size = CHUNK_SECONDS * rate
    seconds = np.clip(_EXCERPT_VALUES / recording.channels / rate, *_EXCERPT_SECONDS)
    budget = int(seconds // CHUNK_SECONDS)
    chunks = _chunks(recording, "listening")
    head = list(islice(chunks, budget + 1))
    if len(head) <= budget:
        measured = _measured(_sums(head, rate), recording)
        return Survey(measured, [(0, measured.samples)], [joined([chunk for _, chunk in head])])

    def described(placed: tuple[int, Audio]) -> tuple[Sums, tuple[float, Array]]:
        first, chunk = placed
        return Sums.of(chunk, first, rate), spatial_signature(chunk, rate)

    total, signatures = Sums(), []
    for reading, signature in in_threads(described, chain(head, chunks)):
        total += reading
        signatures.append(signature)
    del head
    measured = _measured(total, recording)
    dead = covered(spans_of(measured.dropouts), (np.arange(len(signatures)) + 0.5) * size)
    if np.sum(~dead) > 1:
        signatures = [(level * ~x, row) for (level, row), x in zip(signatures, dead, strict=True)]
    spans = merged_spans(choose_chunks(signatures, budget), size, total.samples)
    return Survey(measured, spans, gather(shared_blocks(recording, "collecting"), spans))


def excerpt_of(surveyed: Survey, sample_rate: int) -> Excerpt:
    passages = [without_offset(passage, surveyed.measured) for passage in surveyed.passages]
    for passage in passages:
        for start, stop in digital_silence(passage, sample_rate):
            passage[:, start:stop] = 0
    peaks = [float(np.abs(passage).max(initial=0)) for passage in passages]
    typical = float(np.median([peak for peak in peaks if peak > 1e-20] or [np.inf]))
    # One slammed door must not set the level that every floor is relative to.
    passages = [p / max(peak, typical) for p, peak in zip(passages, peaks, strict=True)]
    if len(passages) > 1:
        passages = [faded(passage, round(_FADE_SECONDS * sample_rate)) for passage in passages]
    return Excerpt(surveyed.measured, surveyed.spans, joined(passages))


def _chunks(recording: Recording, task: str) -> Iterator[tuple[int, Audio]]:
    size = CHUNK_SECONDS * recording.sample_rate
    return with_starts(in_chunks(shared_blocks(recording, task), size))


def _sums(chunks: Iterable[tuple[int, Audio]], rate: int) -> Sums:
    return sum((Sums.of(chunk, first, rate) for first, chunk in chunks), Sums())


def _measured(sums: Sums, recording: Recording) -> Measurements:
    rate = recording.sample_rate
    return replace(sums.measured(rate), dropouts=sums.dropouts(rate, CHUNK_SECONDS * rate))
