"""Transcripts: SRT, WebVTT and WhisperX's JSON. pysubs2 would drop WebVTT's voices."""

import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.labels.model import Label
from fdbss._io.labels.times import seconds_of

JOINER = "\u2060"  # which has no width, and keeps SRT's text from being taken for markup
TIMING = r"(?m)^[ \t]*([\d:.,]+)[ \t]*-->[ \t]*([\d:.,]+)(?:[ \t]+\w+:\S+)*[ \t]*$"
_JSON_VERSION = 1
_LINE_START = r"(?m)(?:\A\s*|^[-–>]+ *)"
_STYLES = (  # of naming the speaker. A file keeps to one, and the others are then mere words.
    r"(?i)<v(?:\.[^\s>]*)?\s+([^>]+)>",
    _LINE_START + r"\[\[(.+?\]*)\]\]",
    _LINE_START + r"\[(.+?)\]:",
    _LINE_START + r"([^:\n]{1,50}):(?:\s|$)",
    _LINE_START + r"[\[(](.+?)[\])] *\w",
)
_MARKUP = re.compile(r"(?i)</?(?:[biuc]|font)\b[^>]*>")


def from_cues(text: str, path: Path) -> Iterator[Label | str]:
    lines, cues, escaped = text.split("\n"), [], text.lstrip()[:6].upper() == "WEBVTT"
    for number, line in enumerate(lines, 1):
        origin = f"{path}, line {number}"
        if timing := re.match(TIMING, line):
            start, end = (seconds_of(time, {","}, origin) for time in timing.groups())
            body = "\n".join(lines[number : number + 20]).strip()
            body = re.split(r"\n\s*\n|(?:^|\n).*-->", body)[0]
            body = body if escaped else re.sub(r"\{\\.*?\}", "", body)  # SRT's positions
            cues.append((_MARKUP.sub("", body), start, end, origin))
        elif re.match(r"[ \t]*\d.*-->", line):
            raise FdbssError(
                f"{origin} cannot be read. Write it like 00:01:02,500 --> 00:01:04,000."
            )
    style = next((s for s in _STYLES if any(re.search(s, cue[0]) for cue in cues)), _STYLES[0])
    unnamed = []
    for body, start, end, origin in cues:
        names = [html.unescape(name) if escaped else name for name in re.findall(style, body)]
        unnamed += [origin] * (not names)
        yield from (Label(name.replace(JOINER, ""), start, end, origin) for name in names)
    yield from _skipped(unnamed)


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
    yield from _skipped(unnamed)


def _in_lower_case(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items()}


def _skipped(origins: list[str]) -> list[str]:
    more = f", as were {len(origins) - 1} more" * (len(origins) > 1)
    return [f"{origin} names no speaker and was skipped{more}." for origin in origins[:1]]
