"""Transcripts: SRT, WebVTT and WhisperX's JSON. pysubs2 would drop WebVTT's voices."""

import html
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.labels.model import Label
from fdbss._io.labels.names import is_sentence, is_speech, skipped
from fdbss._io.labels.times import seconds_of

JOINER = "\u2060"  # which has no width, and keeps SRT's text from being taken for markup
TIMING = r"(?m)^[ \t]*([\d:.,]+)[ \t]*-->[ \t]*([\d:.,]+)(?:[ \t]+\w+:\S+)*[ \t]*$"
_JSON_VERSION = 1
_LINE_START = r"(?m)(?:\A\s*|^[-–>]+ *)"
# Ways to name the speaker. The first are certain. Of the rest, a file keeps to one.
_CERTAIN = (
    r"(?i)<v(?:\.[^\s>]*)?\s+([^>]+)>",
    _LINE_START + r"\[\[(.+?\]*)\]\]",
    _LINE_START + r"\[([^\n]+?)\][:：]",
)
_LIKELY = (
    _LINE_START + r"([^:：\n\[(>][^:：\n]{0,49})(?::(?:\s|$)|：)",
    _LINE_START + r"[\[(（【]([^\n]+?)[\])）】]\s*\S",
    r"(?m)^>> *([^\n:：]+)\n",
)
_MARKUP = re.compile(r"(?i)</?(?:[biuc]|font)\b[^>]*>")
_TOUCHING_SECONDS = 0.002


@dataclass(frozen=True)
class _Cue:
    body: str
    start: float
    end: float
    origin: str


def from_cues(text: str, path: Path) -> Iterator[Label | str]:
    """Where a name is given only when the speaker changes, it holds until the next."""
    escaped = text.lstrip()[:6].upper() == "WEBVTT"
    cues = list(_cues(text, path, escaped=escaped))
    named = _names(cues)
    repeats = sum(bool(names) and names == before for before, names in pairwise(named))
    # WhisperX names every cue whose speaker it knows.
    of_whisperx = sum(any(re.search(x, cue.body) for x in _CERTAIN[1:]) for cue in cues)
    runs_on = named.count([]) > repeats and of_whisperx < sum(map(bool, named))
    labels, unnamed, speaker = list[Label](), [], ""
    for cue, given in zip(cues, named, strict=True):
        names = [(html.unescape(x) if escaped else x).replace(JOINER, "") for x in given]
        changes = cue.body.startswith(">>") or not runs_on
        speaker = names[-1] if names else "" if changes else speaker
        if not (names or (speaker and is_speech(cue.body))):
            unnamed.append(cue.origin)
        elif not names and cue.start - labels[-1].end < _TOUCHING_SECONDS:
            labels[-1] = replace(labels[-1], end=max(cue.end, labels[-1].end))
        else:
            labels += [Label(x, cue.start, cue.end, cue.origin) for x in names or [speaker]]
    yield from labels
    yield from skipped(unnamed, "names no speaker")


def _cues(text: str, path: Path, *, escaped: bool) -> Iterator[_Cue]:
    lines = text.split("\n")
    # Teams once wrote no leading zeros, not even for the milliseconds.
    unpadded = re.search(r"(?m)^\d+:\d{1,2}:\d\.\d{3} *-->|--> *\d+:\d{1,2}:\d\.\d{3}", text)
    for number, line in enumerate(lines, 1):
        origin = f"{path}, line {number}"
        if timing := re.match(TIMING, line):
            times = [re.sub(r"(?<=\.)\d+$", lambda x: x[0].zfill(3), t) for t in timing.groups()]
            start, end = (
                seconds_of(t, {","}, origin) for t in (unpadded and times) or timing.groups()
            )
            body = "\n".join(lines[number : number + 20]).strip()
            body = re.split(r"\n\s*\n|(?:^|\n).*-->", body)[0]
            body = (
                re.sub(r"(?m)^&gt;&gt;", ">>", body) if escaped else re.sub(r"\{\\.*?\}", "", body)
            )
            yield _Cue(_MARKUP.sub("", body), start, end, origin)
        elif re.match(r"[ \t]*\d.*-->", line):
            raise FdbssError(
                f"{origin} cannot be read. Write it like 00:01:02,500 --> 00:01:04,000."
            )


def _names(cues: list[_Cue]) -> list[list[str]]:
    """For each cue. Text before a colon, or in brackets, may also be part of what is said."""
    certain = [next(filter(None, (re.findall(x, cue.body) for x in _CERTAIN)), []) for cue in cues]
    open_cues = ["" if names else cue.body for cue, names in zip(cues, certain, strict=True)]
    styles = ([re.findall(style, body) for body in open_cues] for style in _LIKELY)
    likely = max(map(_plausible, styles), key=lambda found: sum(map(bool, found)))
    if sum(map(bool, likely)) < sum(map(bool, certain)):
        known = {name for names in certain for name in names}
        likely = [[name for name in names if name in known] for names in likely]
    named = [one or other for one, other in zip(certain, likely, strict=True)]
    times = Counter(name for names in named for name in names)
    if [] in named and max(times.values(), default=0) > 1:
        for cue, names in zip(cues, likely, strict=True):
            for name in names:
                if times[name] == 1 and name.isalpha() and name.istitle() and ">>" not in cue.body:
                    raise FdbssError(
                        f"{cue.origin}: {name!r} could be someone who speaks once, or part of what "
                        f"is said. Write [{name}]: for a person, or take its colon or brackets out."
                    )
    return named


def _plausible(found: list[list[str]]) -> list[list[str]]:
    """What recurs is a name. Otherwise it must look like one, and like the others."""
    times = Counter(name for names in found for name in names)
    capitals = sum(count for name, count in times.items() if not name[0].islower())

    def is_name(text: str) -> bool:
        is_odd = (text[0].islower() and 2 * capitals >= times.total()) or not is_speech(text)
        return not is_odd and (times[text] > 1 or not is_sentence(text))

    return [list(filter(is_name, names)) for names in found]


def from_json(text: str, path: Path) -> Iterator[Label | str]:
    try:
        found = json.loads(text, object_hook=_in_lower_case, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise FdbssError(f"{path} is not valid JSON ({error}). Export it again.") from None
    whole = found if isinstance(found, dict) else {"segments": found}
    if whole.get("format_version", _JSON_VERSION) != _JSON_VERSION:
        raise FdbssError(f"{path} is from a newer fdbss. Upgrade fdbss.")
    segments, unnamed = whole.get("segments"), []
    for number, segment in enumerate(segments if isinstance(segments, list) else [], 1):
        origin = f"{path}, segment {number}"
        if not isinstance(segment, dict) or (name := segment.get("speaker")) in (None, ""):
            unnamed.append(origin)
            continue
        start, end = (seconds_of(str(segment.get(key)), {"."}, origin) for key in ("start", "end"))
        yield Label(f"{name:g}" if isinstance(name, float) else str(name), start, end, origin)
    yield from skipped(unnamed, "names no speaker")


def _in_lower_case(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items()}
