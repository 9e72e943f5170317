"""Carry a transcript through corrections: new words, new names, and turns that changed hands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby
from pathlib import Path

import numpy as np

from fdbss._io.labels import LEEWAY_SECONDS, NOBODY
from fdbss._jobs.found import Found
from fdbss._jobs.request import Wanted
from fdbss._numerics.spans import covered, subtracted
from fdbss._pipeline.output.turns import Turn
from fdbss._review.edits import Edits
from fdbss._review.folder import Results
from fdbss._transcript.model import Segment, Word
from fdbss._transcript.recognising import recognise


def edited(results: Results, edits: Edits) -> list[Segment]:
    """A segment that the user emptied stays, without words, to mark its place."""
    segments = list[Segment]()
    for number, segment in enumerate(results.transcript):
        if (text := edits.texts.get(str(number))) is not None:
            segment = _reworded(segment, text)
        segments += _by_speaker(segment, results.found.names.index(segment.speaker), edits)
    return sorted(segments, key=lambda segment: segment.start)


def brought_up_to_date(
    segments: Sequence[Segment], edits: Edits, wanted: Wanted, folder: Path, found: Found
) -> list[Segment]:
    """For new tracks. Only what has changed hands is recognised again, and never a correction."""
    kept, stale = list[Segment](), [(turn.start, turn.end) for turn in edits.moved]
    spans = {
        name: [t[1:] for t in found.turns if t.talker == k] for k, name in enumerate(found.names, 1)
    }
    for segment in segments:
        middles = np.array([(word.start + word.end) / 2 for word in segment.words])
        near = np.reshape(spans.get(segment.speaker, []), (-1, 2)) + LEEWAY_SECONDS * np.array(
            [-1, 1]
        )
        moved = any(
            x.overlaps(segment.start, segment.end) and edits.name_of(x.who) == segment.speaker
            for x in edits.moved
        )
        if segment.corrected or (not moved and covered(near, middles).mean() > 0.5):
            kept.append(segment)
        else:
            stale.append((segment.start, segment.end))
    turns, (starts, ends) = [], np.reshape(stale, (-1, 2)).T
    for number, name in enumerate(found.names, 1):
        said = [(x.start, x.end) for x in kept if x.speaker == name]
        for start, end in (part for span in spans[name] for part in subtracted(*span, said)):
            if end - start > LEEWAY_SECONDS and ((starts < end) & (ends > start)).any():
                turns.append(Turn(number, start, end))
    if turns:
        languages = {segment.speaker: segment.language for segment in segments}
        tracks = found.readers(folder)
        spoken = [wanted.language or languages.get(name) for name in found.names]
        kept += recognise(wanted.whisper(), tracks, found.sample_rate, found.names, turns, spoken)
    present = (x for x in kept if x.words and x.speaker in found.names)
    return sorted(present, key=lambda segment: segment.start)


def _reworded(segment: Segment, text: str) -> Segment:
    """Words that stay keep their times. New ones share those of the words that they replace."""
    old, new = segment.words, text.split() if segment.spaced else list("".join(text.split()))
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


def _by_speaker(segment: Segment, was: int, edits: Edits) -> Iterator[Segment]:
    """Each word goes with the nearest turn of those that were its talker's."""
    own = [
        x for x in edits.turns if x.was == was and x.overlaps(segment.start - 1, segment.end + 1)
    ]

    def speaker(word: Word) -> str:
        middle = (word.start + word.end) / 2
        nearest = min(own, key=lambda x: max(x.start - middle, middle - x.end), default=None)
        return edits.name_of(nearest.who if nearest else was)

    parts = [(name, tuple(words)) for name, words in groupby(segment.words, speaker)]
    if len(parts) < 2:
        name = parts[0][0] if parts else edits.name_of(was)
        yield from [replace(segment, speaker=name)] * (name != NOBODY)
        return
    for name, words in (part for part in parts if part[0] != NOBODY):
        text = (" " * segment.spaced).join(word.word for word in words)
        yield replace(
            segment, speaker=name, start=words[0].start, end=words[-1].end, text=text, words=words
        )
