"""A label on each line: Audacity's, RTTM, a spreadsheet's rows, or typed text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.labels.model import Label
from fdbss._io.labels.names import is_sentence, person_of, skipped
from fdbss._io.labels.times import TIME, decimal_marks, is_time, seconds_of

_WAS = "was: "  # opens a fourth cell
_GIVER = re.compile(r"(?i)was ?: *(.+)")
_NEEDS_NAMES = "Export it with the speakers, or add a column headed speaker."
_LEAST_MILLISECONDS = 300
_DELIMITERS = "\t;|,"
_EMPTY = re.compile(r'[\s,;|"]*|```\w*')  # or the fence around text from a chat
_REMARK = re.compile(  # but not a spreadsheet's error. Audacity's frequencies follow a backslash.
    r'"?(#(?![A-Z/0]+[!?]|N/A)|;;|\\|sep=.|(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME'
    r"|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P)([\s,;]+[^\s,;]+){7})"
)
_MISTYPED = re.compile(rf"{TIME}([\t;|,]| - )+\w|[^\t]+\t{TIME}\t")  # and so no title
_HEADINGS = {  # by the first of these words that any heading has
    "start": (
        "start",
        "starttime",
        "begin",
        "onset",
        "tmin",
        "from",
        "in",
        "beginn",
        "anfang",
        "début",
        "inicio",
    ),
    "end": ("end", "endtime", "stop", "finish", "offset", "tmax", "to", "out", "ende", "fin"),
    "length": ("duration", "length", "dur", "dauer", "durée", "duración"),
    "name": (
        "speaker",
        "talker",
        "name",
        "who",
        "person",
        "participant",
        "tier",
        "label",
        "sprecher",
        "locuteur",
        "hablante",
    ),
    "words": ("text", "transcript"),
}
_TO = r"(?:\s*(?:-+>?|[–—]|to)\s*|\s+)"
_SPAN = rf"[\[(]?(?P<start>{TIME}){_TO}(?P<end>{TIME})[\])]?"
_TYPED = (
    rf"{_SPAN}(?:\s*[-–—:,;]?\s+(?P<name>[^\t]*).*)?",
    rf"(?P<name>\D.*?):?\s+{_SPAN}",
)
_PRINTED = (  # by pyannote, and by the lines in its instructions
    rf"\[ *(?P<start>{TIME}) --> +(?P<end>{TIME})\] (?:[A-Z]{{1,3}}|_|\d+) (?P<name>\S+)",
    rf"start=(?P<start>{TIME}) stop=(?P<end>{TIME}) (?:speaker_)?(?P<name>.+)",
    rf"(?P<name>.+) speaks between t=(?P<start>{TIME}) and t=(?P<end>{TIME})",
)
_TYPED_POINT = rf"[\[(]?(?P<start>(?P<end>{TIME}))[\])]?\s*[-–—:]?\s+(?P<name>\D.*)"
_NAME_AND_WORDS = re.compile(r"\[\[(.+?\]*)\]\].*|\[(.+?)\]:.*|([^:]+):(?:\s.*)?", re.DOTALL)


@dataclass(frozen=True)
class _Row:
    name: str
    start: str
    end: str
    end_is_length: bool = False
    recording: str = ""
    was: str = ""
    is_speech: bool = True


@dataclass(frozen=True)
class _Header:
    delimiter: str
    columns: dict[str, int]
    width: int
    units_a_second: int
    may_be_whisperx: bool


def label_line(name: str, start: float, end: float, was: str = "") -> str:
    """An Audacity label that :func:`from_table` reads back as it is."""
    plain = _person(name) == name and not name.startswith('"') and not is_sentence(name)
    cells = [f"{start:.3f}", f"{end:.3f}", name if plain else f"[[{name}]]"]
    return "\t".join(cells + ([_WAS + was] if was else [])) + "\n"


def name_before_words(name: str) -> str:
    """As it can stand before what they say, on a typed line."""
    plain = _person(f"{name}: a") == name and not name.startswith(tuple('"-–—,;'))
    return f"{name}:" if plain else f"[[{name}]]"


def from_table(text: str, path: Path) -> Iterator[Label | str]:
    lines, header = text.split("\n"), None
    points = not any(_row(line.strip()) for line in lines)  # or a title could pass for one
    rows: dict[str, _Row] = {}
    titles, free = list[str](), 0
    for index, line in enumerate(map(str.strip, lines)):
        origin = f"{path}, line {index + 1}"
        if index < free:
            continue
        if not _row(line) and (found := _header(lines[index].lstrip("# "))):
            header, titles = found, []
        elif _EMPTY.fullmatch(line) or (_REMARK.match(line) and not (header and line[0] == ";")):
            continue
        elif header:
            cells, count = _cells(lines[index : index + 50], header.delimiter)
            rows[origin], free = _headed(cells, header, origin), index + count
        elif lines[index].startswith("\t") and (row := _row(line)) and row.start == row.end:
            raise FdbssError(f"{origin} has an empty first cell. Give a start, an end and a name.")
        elif row := _row(line) or (_typed(_TYPED_POINT, line) if points else None):
            rows[origin] = row
        elif rows or _MISTYPED.match(line):
            raise FdbssError(
                f"{origin} cannot be read: {line[:60]!r}. Give a start, an end and a name, with "
                "times like 62.5 or 1:02.5."
            )
        else:
            titles.append(f"{origin} was taken for a title: {line[:60]!r}.")
    yield from titles[:3]
    yield from skipped(
        [x for x, row in rows.items() if not row.is_speech], "is of no person's tier"
    )
    rows = {origin: row for origin, row in rows.items() if row.is_speech}
    if not header:
        _require_names(rows, text)
    times = [time for row in rows.values() for time in (row.start, row.end)]
    marks, units = decimal_marks(times), header.units_a_second if header else 1
    if header and header.may_be_whisperx and all(map(str.isdecimal, times)):
        # No turn of so few milliseconds holds a word, and none is so many seconds long.
        longest = max((int(x.end) - int(x.start) for x in rows.values()), default=0)
        units = 1000 if longest >= _LEAST_MILLISECONDS else units
    for origin, row in rows.items():
        start, end = (seconds_of(time, marks, origin) / units for time in (row.start, row.end))
        end += start * row.end_is_length
        yield Label(row.name, start, end, origin, row.recording, row.was)


def _require_names(rows: dict[str, _Row], text: str) -> None:
    """A transcript with no speakers would make a person of each sentence."""
    times = Counter(row.name for row in rows.values())
    doubtful = [
        origin
        for origin, x in rows.items()
        if times[x.name] == 1
        and not x.was
        and f"{x.name}]]" not in text
        and f"{x.name}:" not in text
        if is_sentence(x.name) or (x.name.endswith(".") and len(x.name.split()[-1]) > 3)
    ]
    if len(doubtful) > max(1, len(rows) / 2):
        raise FdbssError(
            f"{doubtful[0]}: {rows[doubtful[0]].name[:60]!r} looks like what is said, and not "
            f"like a name. {_NEEDS_NAMES}"
        )


def _row(line: str) -> _Row | None:
    """From a line that stands under no header."""
    if row := _rttm(line) or _elan_export(line):
        return row
    if row := next(filter(None, (_typed(pattern, line) for pattern in _PRINTED)), None):
        return row
    if line.startswith("[") and (row := _typed(_TYPED[0], line)):  # whose words may hold anything
        return row
    for delimiter in (mark for mark in _DELIMITERS if mark in line):
        cells = _cells([line], delimiter)[0]
        timed = "".join("t" if is_time(cell) else "n" for cell in cells)
        if timed.startswith("ttt") and any(cells[3:]):  # 0,5,3,0,Ana
            return None
        if timed.startswith("tt"):
            return _Row(_person("".join(cells[2:3])), cells[0], cells[1], was=_giver(cells[3:]))
        if timed.startswith("ntt") and not timed.startswith("nttt"):
            return _Row(cells[0], cells[1], cells[2])
        if timed == "tn" and delimiter == "\t":  # Audacity reads this as a point
            return _Row(_person(cells[1]), cells[0], cells[0])
    return _typed(_TYPED[0], line) or _typed(_TYPED[1], line)


def _elan_export(line: str) -> _Row | None:
    """A tier and its participant, then the start, the end and the duration in a few formats."""
    tier, *cells = line.split("\t")
    has_participant = bool(cells) and not is_time(cells[0])
    times = list(takewhile(is_time, cells[has_participant:]))
    shapes = [re.sub(r"\d", "", time) for time in times]
    if is_time(tier) or len(times) < 3 - has_participant or shapes[0] not in shapes[1:]:
        return None
    person = person_of(tier, cells[0] if has_participant else "")
    return _Row(person or tier, times[0], times[shapes.index(shapes[0], 1)], is_speech=bool(person))


def _typed(pattern: str, line: str) -> _Row | None:
    found = re.fullmatch(pattern, line[:1000], re.ASCII)
    if not found:
        return None
    name, was = found["name"] or "", ""
    if ":" not in (parts := re.split(r"(?i)\s+(?=was ?:)", name, maxsplit=1))[0]:  # or it is words
        name, was = parts[0], _giver(parts[1:])
    return _Row(_person(_unquoted(name)), found["start"], found["end"], was=was)


def _giver(cells: list[str]) -> str:
    return next((found[1] for cell in cells if (found := _GIVER.fullmatch(cell))), "")


def _rttm(line: str) -> _Row | None:
    if not (found := re.match(r'"?SPEAKER"?([\s,;|])', line, re.IGNORECASE)):
        return None
    fields = line.split() if found[1] == " " else _cells([line], found[1])[0]
    if len(fields) < 8 or not all(is_time(field.strip('"')) for field in fields[3:5]):
        return None
    # Names should hold no spaces, but people type them.
    name = re.split("(?i)<NA>", " ".join(fields[7 : max(8, len(fields) - 2)]))[0]
    recording, start, length = (fields[index].strip('"') for index in (1, 3, 4))
    return _Row(_unquoted(name.strip()), start, length, True, recording)


def _header(line: str) -> _Header | None:
    for delimiter in (mark for mark in _DELIMITERS + " " if mark in line):
        cells = [re.sub("(?<=[a-z])(?=[A-Z])", " ", cell) for cell in _cells([line], delimiter)[0]]
        headings = [re.findall(r"[^\W\d_]+", cell.lower()) for cell in cells]
        columns: dict[str, int] = {}
        for field, words in _HEADINGS.items():
            fitting = (i for word in words for i, own in enumerate(headings) if word in own[:2])
            if (index := next((i for i in fitting if i not in columns.values()), None)) is not None:
                columns[field] = index
        if "start" in columns and {"end", "length"} & {*columns} and {"name", "words"} & {*columns}:
            # WhisperX's is in milliseconds, and does not say so.
            whisperx = re.fullmatch(r"start\tend\t(speaker\t)?text\s*", line) is not None
            words_there = set(headings[columns["start"]])
            in_ms = words_there & {"ms", "msec", "milliseconds"} and "ss" not in words_there
            return _Header(delimiter, columns, len(cells), 1000 if in_ms else 1, whisperx)
    return None


def _headed(cells: list[str], header: _Header, origin: str) -> _Row:
    columns = header.columns
    fields = {field: "".join(cells[index : index + 1]) for field, index in columns.items()}
    if "name" not in columns:
        if not (found := _NAME_AND_WORDS.fullmatch(fields["words"])) or is_sentence(found[3] or ""):
            raise FdbssError(f"{origin} names no speaker. {_NEEDS_NAMES}")
        fields["name"], columns = fields["words"], columns | {"name": columns["words"]}
    elif header.delimiter == " " and columns["name"] == header.width - 1:
        fields["name"] = " ".join(cells[columns["name"] :])
    if (
        header.delimiter == ","
        and any(cells[header.width :])
        and is_time(cells[len({*columns} - {"words"}) - 1])
    ):
        raise FdbssError(
            f"{origin} has more cells than the header, perhaps from decimal commas. Write times "
            "like 62.5, or put semicolons between the cells."
        )
    end = "end" if "end" in columns else "length"
    was = _giver(cells[columns["name"] + 1 :])
    return _Row(_person(fields["name"]), fields["start"], fields[end], end == "length", was=was)


def _cells(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first row, and how many lines it takes. A quote that is never closed is plain text."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [cell.strip() for cell in next(reader)], reader.line_num
    except csv.Error:
        return [_unquoted(cell.strip()) for cell in lines[0].split(delimiter)], 1


def _unquoted(text: str) -> str:
    if re.fullmatch(r'"([^"]|"")*"', text):
        return text[1:-1].replace('""', '"')
    return text.strip('"') if text.count('"') == 1 else text


def _person(text: str) -> str:
    """Without the words that they say.

    >>> _person("[[SPEAKER_00]] Hello."), _person("Ana: Hello.")
    ('SPEAKER_00', 'Ana')
    """
    found = _NAME_AND_WORDS.fullmatch(text)
    return next(filter(None, found.groups())) if found else text
