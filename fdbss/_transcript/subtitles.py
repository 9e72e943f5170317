"""A transcript as SRT and WebVTT, within the limits of subtitlers' guides."""

import html
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wcwidth import wcswidth

from fdbss._io.labels import JOINER
from fdbss._transcript.model import Segment, clock, plain

_LINE_WIDTH = 42  # in Latin letters
_FULL_WIDTH = _LINE_WIDTH / 16  # of a Chinese or Japanese character
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.8, 7
# What a player would take for a tag, a style, an entity or a time, and a reader for a name.
_MARKUP = re.compile(r"<(?=[/a-zA-Z])|\{(?=\\|\w:)|\\|&(?=#?\w+;)|-(?=->)|\](?=:)|^\[")


class _Cue(NamedTuple):
    start: float
    end: float
    name: str
    lines: list[str]


def as_srt(segments: Sequence[Segment]) -> str:
    """SRT has no escapes, so a character of no width breaks up what would be markup."""

    def inert(text: str) -> str:
        return _MARKUP.sub(lambda found: found[0] + JOINER, text)

    return "".join(
        f"{number}\n{clock(start).replace('.', ',')} --> {clock(end).replace('.', ',')}\n"
        f"[{inert(name)}]: {chr(10).join(map(inert, lines))}\n\n"
        for number, (start, end, name, lines) in enumerate(_cues(segments, named=True), 1)
    )


def as_vtt(segments: Sequence[Segment]) -> str:
    return "WEBVTT\n\n" + "".join(
        f"{clock(start)} --> {clock(end)}\n<v {html.escape(name, quote=False)}>"
        f"{html.escape(chr(10).join(lines), quote=False)}</v>\n\n"
        for start, end, name, lines in _cues(segments, named=False)
    )


def _cues(segments: Sequence[Segment], *, named: bool) -> Iterator[_Cue]:
    """A short one stays until the next begins."""
    cues = sorted(cue for segment in segments for cue in _wrapped(segment, named=named))
    nexts = [cue.start for cue in cues[1:]] + [float("inf")]
    for cue, following in zip(cues, nexts, strict=False):
        lingering = min(cue.start + _SHORTEST_SECONDS, following)
        yield cue._replace(end=max(cue.end, lingering, cue.start + 0.05))


def _wrapped(segment: Segment, *, named: bool) -> Iterator[_Cue]:
    """Two lines at most. If ``named``, the first leaves room for the name."""
    name, lines, start, end = plain(segment.speaker), list[str](), segment.start, segment.end
    for word, spelt in zip(segment.words, segment.spelt, strict=True):
        lead = f"[{name}]: " if named and len(lines) == 1 else ""
        longer = plain(lines[-1] + spelt) if lines else ""
        fits = bool(lines) and _width(lead + longer) <= _LINE_WIDTH
        if lines and ((len(lines) == 2 and not fits) or word.end - start > _LONGEST_SECONDS):
            yield _Cue(start, end, name, lines)
            lines, start, fits = [], word.start, False
        lines = [*lines[:-1], longer] if fits else [*lines, plain(spelt)]
        end = word.end
    if lines:
        yield _Cue(start, end, name, lines)


def _width(text: str) -> float:
    wide = sum(wcswidth(character) == 2 for character in text)
    return wcswidth(text) + (_FULL_WIDTH - 2) * wide
