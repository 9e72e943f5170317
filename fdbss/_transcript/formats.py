"""A transcript as text of each kind. Names and words stay text, and ``--turns`` reads each back."""

import html
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fdbss._errors import FdbssError
from fdbss._io.labels import JOINER, name_before_words
from fdbss._transcript.model import Segment, Word

FORMAT_VERSION = 1
_LINE_CHARACTERS, _CUE_SECONDS = 42, 7  # as subtitlers' guides have them


def main_language(segments: Sequence[Segment]) -> str | None:
    spoken = Counter(segment.language for segment in segments for _ in segment.words)
    return next((language for language, _ in spoken.most_common(1)), None)


def as_json(segments: Sequence[Segment]) -> str:
    whole = {"format_version": FORMAT_VERSION, "language": main_language(segments)}
    return json.dumps(whole | {"segments": list(map(asdict, segments))}, indent=1) + "\n"


def from_json(path: Path) -> list[Segment]:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] <= FORMAT_VERSION:
            return [segment_of(fields) for fields in stored["segments"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise FdbssError(f"{path} is damaged. Restore it, or move it away.") from None
    raise FdbssError(f"{path} is from a newer fdbss. Upgrade fdbss.")


def segment_of(fields: dict[str, Any]) -> Segment:
    words = (
        Word(str(x["word"]), *(float(x[k]) for k in ("start", "end", "score")))
        for x in fields["words"]
    )
    speaker, text, language = (str(fields[key]) for key in ("speaker", "text", "language"))
    start, end, corrected = float(fields["start"]), float(fields["end"]), fields.get("corrected")
    return Segment(speaker, start, end, text, tuple(words), language, bool(corrected))


def as_text(segments: Sequence[Segment]) -> str:
    """A paragraph for as long as one talker goes on, up to a minute."""
    paragraphs: list[list[Segment]] = []
    for segment in segments:
        last = paragraphs[-1] if paragraphs else None
        goes_on = last and last[0].speaker == segment.speaker and segment.start - last[-1].end < 2
        if last and goes_on and segment.end - last[0].start < 60:
            last.append(segment)
        else:
            paragraphs.append([segment])
    return "\n".join(
        f"[{_clock(own[0].start, 1)} - {_clock(own[-1].end, 1)}] "
        f"{name_before_words(_plain(own[0].speaker))} {_plain(' '.join(x.text for x in own))}\n"
        for own in paragraphs
    )


def as_srt(segments: Sequence[Segment]) -> str:
    """SRT has no escapes, so a character of no width breaks up what would be markup."""

    def inert(text: str) -> str:
        return re.sub(r"[<{\\&]|-(?=->)|\](?=:)|^\[", lambda found: found[0] + JOINER, text)

    return "".join(
        f"{number}\n{_clock(start).replace('.', ',')} --> {_clock(end).replace('.', ',')}\n"
        f"[{inert(name)}]: {chr(10).join(map(inert, lines))}\n\n"
        for number, (start, end, name, lines) in enumerate(_cues(segments, named=True), 1)
    )


def as_vtt(segments: Sequence[Segment]) -> str:
    return "WEBVTT\n\n" + "".join(
        f"{_clock(start)} --> {_clock(end)}\n<v {html.escape(name, quote=False)}>"
        f"{html.escape(chr(10).join(lines), quote=False)}</v>\n\n"
        for start, end, name, lines in _cues(segments, named=False)
    )


def as_elan(segments: Sequence[Segment]) -> str:
    schema = {
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
    }
    # The schema asks for a date. A fixed one keeps equal runs' files equal.
    about = {"AUTHOR": "", "DATE": "1970-01-01T00:00:00+00:00", "FORMAT": "3.0", "VERSION": "3.0"}
    root, add = ElementTree.Element("ANNOTATION_DOCUMENT", schema | about), ElementTree.SubElement
    add(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    order, slots, numbers = add(root, "TIME_ORDER"), count(1), count(1)
    for speaker in dict.fromkeys(segment.speaker for segment in segments):
        name, free = _plain(speaker), 0
        tier = add(root, "TIER", LINGUISTIC_TYPE_REF="speech", PARTICIPANT=name, TIER_ID=name)
        for segment in (segment for segment in segments if segment.speaker == speaker):
            # A tier's annotations may neither overlap nor be of no length.
            start = max(round(1000 * segment.start), free)
            free, links = max(round(1000 * segment.end), start + 1), {}
            for edge, time in ((1, start), (2, free)):
                links[f"TIME_SLOT_REF{edge}"] = slot = f"ts{next(slots)}"
                add(order, "TIME_SLOT", TIME_SLOT_ID=slot, TIME_VALUE=str(time))
            links["ANNOTATION_ID"] = f"a{next(numbers)}"
            annotation = add(add(tier, "ANNOTATION"), "ALIGNABLE_ANNOTATION", links)
            add(annotation, "ANNOTATION_VALUE").text = _plain(segment.text)
    order[:] = sorted(order, key=lambda slot: int(slot.attrib["TIME_VALUE"]))
    add(root, "LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID="speech", TIME_ALIGNABLE="true")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


WRITERS: dict[str, Callable[[Sequence[Segment]], str]] = {
    ".txt": as_text,
    ".srt": as_srt,
    ".vtt": as_vtt,
    ".eaf": as_elan,
    ".json": as_json,
}


def _cues(segments: Sequence[Segment], *, named: bool) -> list[tuple[float, float, str, list[str]]]:
    """Two lines at most. If ``named``, the first leaves room for the name."""
    cues = []
    for segment in segments:
        name = _plain(segment.speaker)
        for start, end, lines in _wrapped(segment, named * len(f"[{name}]: ")):
            cues.append((start, max(end, start + 0.05), name, lines))
    return sorted(cues)


def _wrapped(segment: Segment, indent: int) -> Iterator[tuple[float, float, list[str]]]:
    lines, start, end, space = list[str](), segment.start, segment.end, " " * segment.spaced
    for word in segment.words:
        text, room = _plain(word.word), _LINE_CHARACTERS - indent * (len(lines) == 1)
        fits = bool(lines) and len(lines[-1] + space + text) <= room
        if lines and ((len(lines) == 2 and not fits) or word.end - start > _CUE_SECONDS):
            yield start, end, lines
            lines, start, fits = [], word.start, False
        lines.append(lines.pop() + space + text if fits else text)
        end = word.end
    if lines:
        yield start, end, lines


def _plain(text: str) -> str:
    """On one line, and without what XML or UTF-8 cannot hold."""
    return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", " ".join(text.split()))


def _clock(seconds: float, places: int = 3) -> str:
    whole, part = divmod(round(seconds * 10**places), 10**places)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{part:0{places}}"
