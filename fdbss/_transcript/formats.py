"""A transcript as a file of each kind. Names and words stay text."""

import json
import mimetypes
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fdbss._errors import FdbssError
from fdbss._transcript.model import Head, Segment, Word, main_language, plain
from fdbss._transcript.prose import as_text, write_word
from fdbss._transcript.subtitles import as_srt, as_vtt

FORMAT_VERSION = 1
SUFFIXES = (".txt", ".docx", ".srt", ".vtt", ".eaf", ".json")


def write(segments: Sequence[Segment], head: Head, path: Path, suffix: str) -> None:
    match suffix:
        case ".docx":
            write_word(segments, head, path)
        case ".eaf":
            _write_elan(segments, head, path)
        case ".txt":
            path.write_bytes(as_text(segments, head).encode())
        case _:
            text_of = {".srt": as_srt, ".vtt": as_vtt, ".json": _as_json}[suffix]
            path.write_bytes(text_of(segments).encode())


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


def _as_json(segments: Sequence[Segment]) -> str:
    whole = {"format_version": FORMAT_VERSION, "language": main_language(segments)}
    return json.dumps(whole | {"segments": list(map(asdict, segments))}, indent=1) + "\n"


def _write_elan(segments: Sequence[Segment], head: Head, path: Path) -> None:
    from pympi import Eaf

    document = Eaf(author="")
    document.adocument["DATE"] = "1970-01-01T00:00:00+00:00"  # so that equal runs' files are equal
    document.remove_tier("default")
    for sound in head.sounds:  # by name alone, so that the folder can be moved and shared
        address, kind = quote(sound, errors="replace"), mimetypes.guess_type(sound)[0]
        document.add_linked_file(f"file:///{address}", f"./{address}", kind or "audio/*")
    free = dict[str, int]()
    for segment in segments:
        if (name := plain(segment.speaker)) not in free:
            document.add_tier(name, part=name)
        # A tier's annotations may neither overlap nor be of no length.
        start = max(round(1000 * segment.start), free.get(name, 0))
        free[name] = max(round(1000 * segment.end), start + 1)
        document.add_annotation(name, start, free[name], plain(segment.text))
    path.unlink(missing_ok=True)  # or pympi makes a backup of the staged file
    document.to_file(str(path))
