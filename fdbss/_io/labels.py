"""Who speaks when, as users bring it: Audacity labels or RTTM, in a file or in a list."""

import codecs
import math
import numbers
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

from fdbss._errors import FdbssError
from fdbss._io.staging import require_file

GivenTurns: TypeAlias = Iterable[tuple[str, float, float]] | str | os.PathLike[str]

LEEWAY_SECONDS = 0.25  # by which a label may miss the speech
_MAX_BYTES = 2**26
_MARKS = (  # UTF-32's begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SECONDS = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|;;|\\")  # but not a spreadsheet's error
_OTHER_RTTM_TYPES = re.compile(
    r"SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P"
)
_FORMS = (
    "Each line must be an Audacity label (start, end and name, with times in seconds) or an RTTM "
    "SPEAKER line."
)


@dataclass(frozen=True)
class Label:
    name: str
    start: float
    end: float
    origin: str  # where the user can find it
    recording: str = ""  # an RTTM line names one


@dataclass(frozen=True)
class Labels:
    labels: tuple[Label, ...]
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """In order of first label."""
        return tuple(dict.fromkeys(label.name for label in self.labels))

    def of_recording(self, stem: str | None, *, alone: bool = True) -> "Labels":
        """Those that belong to it. If it is the only one, it need not be named."""
        named = list(dict.fromkeys(label.recording for label in self.labels))
        if len(named) == 1 and alone:
            return self
        if named == [""]:
            raise FdbssError("Audacity labels belong to one recording. Run each recording alone.")
        own = [name for name in named if stem and name == rttm_field(stem)]
        own = own or [name for name in named if stem and _is_name_of(stem, name)]
        if not own:
            listed = ", ".join(named[:5]) + ", ..." * (len(named) > 5)
            remedy = f"Name this one {rttm_field(stem)} there" if stem else "Pass one's turns alone"
            raise FdbssError(f"The turns are for recordings named {listed}. {remedy}.")
        return Labels(tuple(x for x in self.labels if x.recording == own[0]), self.notes)

    def require_within(self, seconds: float) -> None:
        for label in self.labels:
            if label.end > seconds + LEEWAY_SECONDS:
                raise FdbssError(
                    f"{label.origin}: {label.end:g} s is past the end of the recording, at "
                    f"{seconds:.2f} s. Correct the time, or check that these are its turns."
                )


def labels_from(turns: GivenTurns) -> Labels:
    if isinstance(turns, str | os.PathLike):
        return _read(Path(turns))
    if not isinstance(turns, Iterable):
        raise FdbssError(f"turns takes a path or a list of (name, start, end), not {turns!r}.")
    labels = tuple(_from_tuple(turn, f"Turn {number}") for number, turn in enumerate(turns, 1))
    if not labels:
        raise FdbssError("turns is empty. Give a (name, start, end) for each person.")
    return Labels(labels)


def rttm_field(text: str) -> str:
    """RTTM's fields are separated by white space."""
    return "".join(c if c.isprintable() and not c.isspace() else "_" for c in text)


def _is_name_of(stem: str, recording: str) -> bool:
    """Diarizers may keep the folder or the extension, or change the case."""
    path = PureWindowsPath(recording)
    return _folded(rttm_field(stem)) in (_folded(path.name), _folded(path.stem))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _from_tuple(turn: Any, origin: str) -> Label:
    fields = tuple(turn) if isinstance(turn, Iterable) else ()
    timed = len(fields) == 3 and all(isinstance(time, numbers.Real) for time in fields[1:])
    if not timed or not isinstance(fields[0], str | numbers.Integral):
        raise FdbssError(f"{origin} must be (name, start, end), in seconds, not {turn!r}.")
    return _checked(str(fields[0]), float(fields[1]), float(fields[2]), origin)


def _checked(name: str, start: float, end: float, origin: str, recording: str = "") -> Label:
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not name:
        raise FdbssError(f"{origin}: the label has no name. Say who speaks there, or delete it.")
    if not -LEEWAY_SECONDS <= start <= end < math.inf:
        raise FdbssError(
            f"{origin}: a turn cannot run from {start:g} to {end:g} s. Correct the times."
        )
    return Label(name, start, end, origin, recording)


def _read(path: Path) -> Labels:
    require_file(path)
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    text, notes = _decoded(data, path)
    if len(data) > _MAX_BYTES or "\0" in text:
        raise FdbssError(f"{path} is not a text file of turns. {_FORMS}")
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    lines = (line.strip().strip("\ufeff\x1a") for line in re.split(r"\r*\n|\r", text))
    found = (_parsed(line, f"{path}, line {number}") for number, line in enumerate(lines, 1))
    if not (labels := tuple(filter(None, found))):
        raise FdbssError(f"{path} holds no turns. {_FORMS}")
    return Labels(labels, notes)


def _decoded(data: bytes, path: Path) -> tuple[str, tuple[str, ...]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:  # a line starts with an ASCII character
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding), ()
    except UnicodeDecodeError:
        note = (
            f"{path} is not Unicode, so it was read as Western European (Windows-1252). "
            "If a name looks wrong, save it as UTF-8."
        )
        # Latin-1 fills the five gaps in that code page, so that different names stay different.
        table = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 160)}
        return data.decode("latin-1").translate(table), (note,)


def _parsed(line: str, origin: str) -> Label | None:
    """``None`` for a comment, Audacity's frequencies, and RTTM's other kinds of line."""
    fields = line.split()
    if not fields or _REMARK.match(line) or _OTHER_RTTM_TYPES.fullmatch(fields[0]):
        return None
    if fields[0].upper() == "SPEAKER" and len(fields) >= 8 and _are_seconds(fields[3:5]):
        start, length = map(_seconds, fields[3:5])
        # Names should hold no spaces, but people type them.
        name = " ".join(fields[7 : max(8, len(fields) - 2)]).partition("<NA>")[0]
        return _checked(name, start, start + length, origin, fields[1])
    if len(fields) >= 2 and _are_seconds(fields[:2]):
        name = " ".join(fields[2:])
        if re.fullmatch(r'"([^"]|"")*"', name):  # as a spreadsheet quotes it
            name = name[1:-1].replace('""', '"')
        return _checked(name, _seconds(fields[0]), _seconds(fields[1]), origin)
    raise FdbssError(f"{origin} cannot be read: {line[:60]!r}. {_FORMS}")


def _are_seconds(fields: list[str]) -> bool:
    return all(_SECONDS.fullmatch(field.strip('"')) for field in fields)


def _seconds(field: str) -> float:
    return float(field.strip('"').replace(",", "."))
