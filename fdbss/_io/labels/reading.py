"""Find a file's encoding and kind from its content."""

import codecs
import numbers
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from fdbss._errors import FdbssError
from fdbss._io.labels import subtitles, tables, tiers
from fdbss._io.labels.model import Label, Labels
from fdbss._io.staging import require_file

GivenTurns: TypeAlias = Iterable[tuple[str, float, float]] | str | os.PathLike[str]

_MAX_BYTES = 2**26
_MARKS = (  # UTF-32's begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_READERS = (  # each after what shows its kind
    (r"\A\s*(\{|\[\s*[{\]])", subtitles.from_json),
    (r"\A\s*<[?!A]", tiers.from_elan),
    (r'\A.*\n?\s*File type *= *"ooTextFile', tiers.from_praat),
    (subtitles.TIMING, subtitles.from_cues),
    ("", tables.from_table),
)
_KINDS = "Give rows of start, end and name, RTTM, SRT, WebVTT, WhisperX's JSON, ELAN or Praat."


def labels_from(turns: GivenTurns) -> Labels:
    if isinstance(turns, str | os.PathLike):
        return _read(Path(turns))
    if not isinstance(turns, Iterable):
        raise FdbssError(f"turns takes a path or a list of (name, start, end), not {turns!r}.")
    labels = [_from_tuple(turn, f"Turn {number}") for number, turn in enumerate(turns, 1)]
    if not labels:
        raise FdbssError("turns is empty. Give a (name, start, end) for each person.")
    return Labels.of(labels)


def _from_tuple(turn: Any, origin: str) -> Label:
    fields = tuple(turn) if isinstance(turn, Iterable) else ()
    timed = len(fields) == 3 and all(isinstance(time, numbers.Real) for time in fields[1:])
    if not timed or not isinstance(fields[0], str | numbers.Integral):
        raise FdbssError(f"{origin} must be (name, start, end), in seconds, not {turn!r}.")
    return Label(str(fields[0]), float(fields[1]), float(fields[2]), origin)


def _read(path: Path) -> Labels:
    require_file(path)
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    text, notes = _decoded(data, path)
    if len(data) > _MAX_BYTES or "\0" in text:
        raise FdbssError(f"{path} is not a text file of turns. Save it as text or CSV. {_KINDS}")
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    text = re.sub(r"\r*\n|\r", "\n", re.sub("[\ufeff\x1a]", "", text))
    reader = next(read for sign, read in _READERS if re.search(sign, text, re.IGNORECASE))
    found = list(reader(text, path))  # labels, and notes among them
    if not (labels := [item for item in found if isinstance(item, Label)]):
        raise FdbssError(f"{path} holds no turns with a speaker's name. {_KINDS}")
    return Labels.of(labels, notes + [item for item in found if isinstance(item, str)])


def _decoded(data: bytes, path: Path) -> tuple[str, list[str]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:  # a line starts with an ASCII character
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding), []
    except UnicodeDecodeError:
        note = (
            f"{path} is not Unicode, so it was read as Western European (Windows-1252). "
            "If a name looks wrong, save it as UTF-8."
        )
        # Latin-1 fills the five gaps in that code page, so that different names stay different.
        table = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 160)}
        return data.decode("latin-1").translate(table), [note]
