"""Pack each talker's turns into Whisper's half minutes, and put the words back in their places."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TypeAlias

import numpy as np

from fdbss._numerics.algebra import moving_sum
from fdbss._numerics.loudness import frame_energy
from fdbss._pipeline.output.turns import Turn
from fdbss._progress import progress
from fdbss._transcript.model import Segment, Word
from fdbss._transcript.whisper import RATE, SECONDS, Whisper
from fdbss._types import Array

Span: TypeAlias = tuple[float, float]
Reader: TypeAlias = Callable[[float, float], Array]  # one track, between two times

_MARGIN_SECONDS = 0.12  # around a turn, for its soft edges
_GAP_SECONDS = 0.4  # the longest pause that is left between two turns
_ROOM_SECONDS = SECONDS - 1
_PAUSE_SECONDS = 1  # which ends a segment, as a full stop does
# A title's or an initial's stop ends no sentence.
_FULL_STOP = re.compile(r"(?!(Mrs?|Ms|Dr|Prof|St|Sra?|[A-HJ-Z])\.$).*[.?!。？！][\"'”»]*")


def recognise(
    whisper: Whisper,
    tracks: Sequence[Reader],
    sample_rate: int,
    names: Sequence[str],
    turns: Sequence[Turn],
    languages: Sequence[str | None],
) -> list[Segment]:
    """In order of time. A talker whose language is not given keeps that of their fullest window."""
    windows = []
    for talker, read in enumerate(tracks):
        own = _packed(_spans([t for t in turns if t.talker == talker + 1], read, sample_rate))
        windows += [(talker, spans) for spans in sorted(own, key=lambda x: -np.diff(x).sum())]
    spoken, words = list(languages), [list[Word]() for _ in tracks]
    for talker, spans in progress(windows, len(windows), "transcribing"):
        while spans:
            signal, starts = _joined(spans, tracks[talker], sample_rate)
            encoded = whisper.encode(signal)
            spoken[talker] = language = spoken[talker] or whisper.language(encoded)
            found = [
                _placed(x, spans, starts) for x in whisper.words(encoded, len(signal), language)
            ]
            words[talker] += found
            # Whisper may take a change of subject for the end.
            spans = [span for span in spans if found and span[0] > found[-1].end]
            spans = spans if np.diff(spans).sum() > _PAUSE_SECONDS else []
    segments = (
        segment
        for name, own, language in zip(names, words, spoken, strict=True)
        for segment in _segments(name, sorted(own, key=lambda word: word.start), language or "")
    )
    return sorted(segments, key=lambda segment: segment.start)


def _spans(turns: list[Turn], read: Reader, rate: int) -> Iterator[Span]:
    """With margins that never overlap. A turn that is too long is cut where it is quietest."""
    free, hop = 0.0, rate // 50
    for _, start, end in turns:
        start, free = max(start - _MARGIN_SECONDS, free), max(end + _MARGIN_SECONDS, free)
        while free - start > _ROOM_SECONDS:
            middle = start + _ROOM_SECONDS / 2
            energy = moving_sum(frame_energy(read(middle, start + _ROOM_SECONDS), hop), 9)[4:-4]
            cut = middle + (int(energy.argmin()) + 4.5) * hop / rate
            yield start, cut
            start = cut
        if free > start:
            yield start, free


def _packed(spans: Iterator[Span]) -> Iterator[list[Span]]:
    """A window ends at the longest pause in its last quarter."""
    waiting = deque(spans)
    while waiting:
        window = [waiting.popleft()]
        while waiting and _starts([*window, waiting[0]])[-1] <= _ROOM_SECONDS:
            window.append(waiting.popleft())
        if waiting:
            pauses = np.subtract(
                [start for start, _ in (*window[1:], waiting[0])], np.transpose(window)[1]
            )
            late = _starts(window)[1:] >= min(0.75 * _ROOM_SECONDS, _starts(window)[-1])
            count = int(np.where(late, np.minimum(pauses, 2), -1)[::-1].argmax())
            waiting.extendleft(window.pop() for _ in range(count))
        yield window


def _starts(spans: list[Span]) -> Array:
    """Where each span begins in the window, and then where the last one ends."""
    starts, ends = np.transpose(spans)
    gaps = np.append(np.minimum(starts[1:] - ends[:-1], _GAP_SECONDS), 0)
    return np.append(0, np.cumsum(ends - starts + gaps))


def _joined(spans: list[Span], read: Reader, rate: int) -> tuple[Array, Array]:
    """At Whisper's rate, and at a level that it knows."""
    import soxr

    starts = _starts(spans)
    signal = np.zeros(round(starts[-1] * rate) + 2, np.float32)
    for span, start in zip(spans, starts, strict=False):
        part = read(*span)
        signal[round(start * rate) :][: len(part)] = part
    signal *= 0.7 / (np.abs(signal).max() or 1)
    return soxr.resample(signal, rate, RATE), starts[:-1]


def _placed(word: Word, spans: list[Span], starts: Array) -> Word:
    """In the span that holds most of it."""
    ends = starts + np.diff(spans)[:, 0]
    own = int((np.minimum(ends, word.end) - np.maximum(starts, word.start)).argmax())
    times = np.clip(np.array([word.start, word.end]) - starts[own] + spans[own][0], *spans[own])
    start, end = times.round(3).tolist()
    return Word(word.word, start, end, round(word.score, 3))


def _segments(speaker: str, words: list[Word], language: str) -> Iterator[Segment]:
    breaks = [
        _FULL_STOP.fullmatch(before.word.strip()) is not None
        or word.start - before.end > _PAUSE_SECONDS
        for before, word in pairwise(words)
    ]
    numbers = iter(np.cumsum([0, *breaks]))
    for _, group in groupby(words, lambda _: next(numbers)):
        own = [word for word in group if word.word.strip()]
        text = "".join(word.word for word in own).strip()
        if any(character.isalnum() for character in text):
            stripped = tuple(replace(word, word=word.word.strip()) for word in own)
            yield Segment(speaker, own[0].start, max(x.end for x in own), text, stripped, language)
