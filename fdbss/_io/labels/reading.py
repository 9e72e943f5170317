"""Find a file's kind from its content."""

import numbers
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from fdbss._errors import FdbssError
from fdbss._io.labels import subtitles, tables, tiers
from fdbss._io.labels.model import Label, Labels
from fdbss._io.text import read_text

GivenTurns: TypeAlias = Iterable[tuple[str, float, float]] | str | os.PathLike[str]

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
    text, notes = read_text(path, _KINDS)
    reader = next(read for sign, read in _READERS if re.search(sign, text, re.IGNORECASE))
    found = list(reader(text, path))  # labels, and notes among them
    if not (labels := [item for item in found if isinstance(item, Label)]):
        raise FdbssError(f"{path} holds no turns with a speaker's name. {_KINDS}")
    return Labels.of(labels, notes + [item for item in found if isinstance(item, str)])
