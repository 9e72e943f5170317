"""A folder of results: as they were first written, and the edits that they hold now."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from fdbss._chain.activity.turns import Turn
from fdbss._chain.settings import MAX_SPEAKERS
from fdbss._editing.edits import Edits
from fdbss._editing.tracks import Track, edited_found, tracks_of
from fdbss._errors import FdbssError
from fdbss._io.finding import AUDIO_SUFFIXES
from fdbss._io.labels import labels_from, name_key
from fdbss._io.records import ORIGINAL_FOLDER, Run, latest_with_tracks, read_runs
from fdbss._io.takes import Take
from fdbss._io.tracks import seekable
from fdbss._jobs.found import Found, Talker
from fdbss._jobs.naming import IMAGES_TAG, NOT_TALKERS
from fdbss._jobs.request import TIMELINE_FILES, TRANSCRIPT_FILES
from fdbss._shell import as_argument, command_line
from fdbss._transcript.formats import from_json, segment_of
from fdbss._transcript.model import Segment

_ORIGINAL_FILE = Path(ORIGINAL_FOLDER, "original.json")
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """``found``, ``files`` and ``transcript`` are those of the first results.

    Attributes:
        applied: The edits that the files hold.
        obeyed: The lines that ``corrections.txt`` had when those were applied.
        has_original: Whether the first results are on record, apart from the present ones.
        obstacle: Why they cannot be corrected, if so.
    """

    folder: Path
    found: Found
    applied: Edits
    run: Run = field(default_factory=lambda: Run(""))
    files: list[str] = field(default_factory=list)
    transcript: tuple[Segment, ...] = ()
    obeyed: list[str] = field(default_factory=list)
    has_original: bool = False
    obstacle: str = ""

    @classmethod
    def of(cls, folder: Path) -> "Results":
        if not folder.is_dir():
            raise FdbssError(f"{folder} is not a folder. Name one that fdbss wrote tracks to.")
        run, found = latest_with_tracks(read_runs(folder)), None
        with suppress(KeyError, TypeError, ValueError):
            found = Found.from_record(run.found) if run else None
        if not (run and found and all(_is_inside(folder, x.file) for x in found.talkers)):
            why = "has no record of how it was made" if not found else "lacks some of its tracks"
            remedy = "put them back, or run fdbss again" if found else "run fdbss again"
            obstacle = f"This folder {why}, so it can only be heard. To correct it, {remedy}."
            found = _guessed(folder)
            return cls(folder, found, Edits.none(found), obstacle=obstacle)
        if corrected := _corrected(folder, run, found):
            return corrected
        words = TRANSCRIPT_FILES[-1]
        said = from_json(folder / words) if words in run.files and _is_inside(folder, words) else []
        transcript = tuple(segment for segment in said if segment.speaker in found.names)
        return cls(folder, found, Edits.none(found), run, list(run.files), transcript)

    @cached_property
    def takes(self) -> tuple[Take, ...]:
        """The recording, if it is still there. Correcting does without it."""
        takes = [[source.found_from(self.folder) for source in parts] for parts in self.run.inputs]
        return tuple(Take(tuple(filter(None, x))) for x in takes) if all(map(all, takes)) else ()

    @cached_property
    def standing(self) -> dict[str, Track]:
        return self.tracks(self.applied)

    def tracks(self, edits: Edits) -> dict[str, Track]:
        renames = self.run.command != "debleed" or bool(self.run.settings.get("split"))
        return tracks_of(self.found, self.files, edits, renames=renames)

    def original(self, name: str) -> Path:
        """Where a file of the first results is. It is set aside only once its sound changes."""
        if self.has_original and _is_inside(self.folder / ORIGINAL_FOLDER, name):
            return self.folder / ORIGINAL_FOLDER / name
        return self.folder / next(
            (x.name for x in self.standing.values() if x.original == name), name
        )

    def write_original(self, folder: Path) -> None:
        """All that is needed to take the applied edits back."""
        stored = {
            "format_version": _FORMAT_VERSION,
            "found": self.found.recorded(),
            "files": self.files,
            "transcript": list(map(asdict, self.transcript)),
            "applied": asdict(self.applied),
            "obeyed": self.obeyed,
        }
        (folder / ORIGINAL_FOLDER).mkdir(exist_ok=True)
        (folder / _ORIGINAL_FILE).write_text(json.dumps(stored))


def _corrected(folder: Path, run: Run, now: Found) -> Results | None:
    """Without originals that lead to them, the results as they stand become the first ones."""
    try:
        stored = json.loads((folder / _ORIGINAL_FILE).read_bytes())
        if stored["format_version"] <= _FORMAT_VERSION:
            found, said = Found.from_record(stored["found"]), map(segment_of, stored["transcript"])
            files = [name for name in stored["files"] if name == Path(name).name]
            applied, obeyed = Edits.of(stored["applied"], found), list(map(str, stored["obeyed"]))
            results = Results(folder, found, applied, run, files, tuple(said), obeyed, True)
            expected = edited_found(found, results.standing, applied)
            there = all(
                x.file in files and results.original(x.file).is_file() for x in found.talkers
            )
            fits = (expected.talkers, expected.turns) == (now.talkers, now.turns)
            return results if there and fits else None
    except (OSError, ValueError, TypeError, KeyError, IndexError, RecursionError):
        return None
    raise FdbssError(f"{folder} was corrected with a newer fdbss. Upgrade fdbss.")


def _is_inside(folder: Path, name: object) -> bool:
    path = Path(os.path.realpath(folder / str(name)))
    return path.is_file() and path.parent == Path(os.path.realpath(folder))


def _guessed(folder: Path) -> Found:
    """From the audio files that are alike in length, and any timeline."""
    talkers, shape = list[Talker](), None
    for path in sorted(folder.iterdir()):
        is_other = path.stem in NOT_TALKERS or path.stem.endswith(IMAGES_TAG) or path.name[0] == "."
        if path.suffix.lower() in AUDIO_SUFFIXES and not is_other and _is_inside(folder, path.name):
            try:
                with seekable(path) as file:
                    own, channels = (file.samplerate, file.frames), file.channels
            except FdbssError:  # a video
                continue
            if own[1] and own == (shape := shape or own):
                names = [path.stem + (f"_{c + 1}" if channels > 1 else "") for c in range(channels)]
                talkers += [Talker(name, path.name, c) for c, name in enumerate(names)]
    if shape is None:
        inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and path.name[0] != "."]
        example = command_line(["fdbss", "review", *map(as_argument, inner[:1])])
        remedy = f"Name one recording's folder: {example}" if inner else "Run fdbss separate first."
        raise FdbssError(f"{folder} holds no tracks. {remedy}")
    talkers = talkers[:MAX_SPEAKERS]
    return Found(*shape, talkers, _turns_in(folder, talkers))


def _turns_in(folder: Path, talkers: list[Talker]) -> list[Turn]:
    numbers = {name_key(talker.name): number for number, talker in enumerate(talkers, 1)}
    try:
        inside = _is_inside(folder, TIMELINE_FILES[1])
        labels = labels_from(folder / TIMELINE_FILES[1]).labels if inside else ()
    except FdbssError:
        return []
    return [Turn(k, x.start, x.end) for x in labels if (k := numbers.get(name_key(x.name)))]
