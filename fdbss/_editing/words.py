"""Carry a transcript through the edits: new words, new names, and turns that changed hands."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby

import numpy as np

from fdbss._editing.edits import Edits, Span, sentence_key, sentence_of
from fdbss._io.labels import LEEWAY_SECONDS, NOBODY
from fdbss._jobs.found import Found
from fdbss._transcript.model import Segment, Word, main_language

_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u3000-\u30ff\u3400-\u9fff"  # Thai to Chinese
_WORD = re.compile(rf"[{_UNSPACED}]|[^\s{_UNSPACED}]+")


def key_of(segment: Segment, found: Found) -> str:
    return sentence_key(found.names.index(segment.speaker), segment.start, segment.end)


def edited(transcript: Sequence[Segment], edits: Edits, found: Found) -> list[Segment]:
    texts, segments, pieces = dict(edits.texts), list[Segment](), edits.pieces(found)
    for segment in transcript:
        text = texts.pop(key_of(segment, found), None)
        segments.append(segment if text is None else _reworded(segment, text))
    for key, text in texts.items():  # for turns in which no words were recognised
        talker, start, end = sentence_of(key)
        blank, language = (Word("", start, end, 0),), main_language(transcript) or ""
        segments.append(
            _reworded(Segment(found.names[talker], start, end, "-", blank, language), text)
        )
    parts = (
        part
        for segment in segments
        for part in _by_speaker(segment, found.names.index(segment.speaker), pieces, edits)
    )
    return sorted(parts, key=lambda segment: segment.start)


def _reworded(segment: Segment, text: str) -> Segment:
    """Words that stay keep their times. New ones share those of the words that they replace."""
    old, new = segment.words, _WORD.findall(text)
    words = list[Word]()
    matcher = SequenceMatcher(None, [word.word for word in old], new, autojunk=False)
    for kind, first, stop, new_first, new_stop in matcher.get_opcodes():
        if kind == "equal":
            words += old[first:stop]
            continue
        before = old[first - 1].end if first else segment.start
        start, end = (old[first].start, old[stop - 1].end) if stop > first else (before, before)
        edges = np.linspace(start, end, new_stop - new_first + 1).round(3).tolist()
        words += map(Word, new[new_first:new_stop], edges, edges[1:], [1.0] * len(edges))
    return replace(segment, text=" ".join(text.split()), words=tuple(words), corrected=True)


def _by_speaker(segment: Segment, was: int, pieces: list[Span], edits: Edits) -> Iterator[Segment]:
    """A word goes with the span that it lies in, or else with a turn that it just misses."""
    near = (segment.start - LEEWAY_SECONDS, segment.end + LEEWAY_SECONDS)
    own = [x for x in (*pieces, *edits.spans) if x.was == was and x.overlaps(*near)]

    def speaker(word: Word) -> str:
        middle = (word.start + word.end) / 2
        gaps = [max(x.start - middle, middle - x.end) for x in own]
        nearest = own[int(np.argmin(gaps))] if min(gaps, default=np.inf) < LEEWAY_SECONDS else None
        return edits.name_of(nearest.who if nearest else was)

    first = 0
    for name, words in groupby(segment.words, speaker):
        stop = first + len(list(words))
        if name != NOBODY:
            yield replace(part_of(segment, first, stop), speaker=name)
        first = stop


def part_of(segment: Segment, first: int, stop: int) -> Segment:
    """With that range of its words."""
    if len(words := segment.words[first:stop]) == len(segment.words):
        return segment
    text = "".join(segment.spelt[first:stop]).strip()
    return replace(segment, start=words[0].start, end=words[-1].end, text=text, words=words)
