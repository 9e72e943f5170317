"""A folder of results, as far as it can be heard and corrected."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.finding import AUDIO_SUFFIXES
from fdbss._io.labels import labels_from, name_key
from fdbss._io.records import Run, read_runs
from fdbss._io.takes import Take
from fdbss._io.tracks import seekable
from fdbss._jobs.found import Found, Talker
from fdbss._jobs.naming import IMAGES_TAG
from fdbss._jobs.request import TIMELINE_FILES, TRANSCRIPT_FILES
from fdbss._pipeline.offline.settings import MAX_SPEAKERS
from fdbss._pipeline.output.turns import Turn
from fdbss._shell import as_argument, command_line
from fdbss._transcript.formats import from_json
from fdbss._transcript.model import Segment

_NOT_TALKERS = ("noise", "reverb", "mixdown")


@dataclass(frozen=True)
class Results:
    """Without the ``takes`` they cannot be corrected, and ``obstacle`` says why."""

    folder: Path
    found: Found
    run: Run | None = None
    takes: tuple[Take, ...] = ()
    transcript: tuple[Segment, ...] = ()
    obstacle: str = ""

    @classmethod
    def of(cls, folder: Path) -> "Results":
        if not folder.is_dir():
            raise FdbssError(f"{folder} is not a folder. Name one that fdbss wrote tracks to.")
        run = next((run for run in reversed(read_runs(folder)) if run.found), None)
        try:
            found = Found.from_record(run.found) if run else None
        except (KeyError, TypeError, ValueError):
            found = None
        if not (run and found and all(_is_inside(folder, x.file) for x in found.talkers)):
            why = "has no record of how it was made" if not found else "lacks some of its tracks"
            obstacle = (
                f"This folder {why}, so it can only be heard. To correct it, run fdbss again."
            )
            return cls(folder, _guessed(folder), obstacle=obstacle)
        words = TRANSCRIPT_FILES[-1]
        segments = (
            from_json(folder / words) if words in run.files and _is_inside(folder, words) else []
        )
        results = cls(
            folder, found, run, transcript=tuple(x for x in segments if x.speaker in found.names)
        )
        return results._with_inputs(run)

    def _with_inputs(self, run: Run) -> "Results":
        takes = []
        for sources in run.inputs:
            parts = [source.found_from(self.folder) for source in sources]
            if None in parts:
                why = f"{sources[parts.index(None)].path} has been moved or changed"
                remedy = "To correct them, put it back, or run fdbss again where it is now."
                return replace(self, obstacle=f"{why}, so the tracks can only be heard. {remedy}")
            takes.append(Take(tuple(filter(None, parts))))
        obstacle = (
            "" if takes else "These tracks were saved from Python, so they can only be heard."
        )
        return replace(self, takes=tuple(takes), obstacle=obstacle)


def _is_inside(folder: Path, name: object) -> bool:
    path = Path(os.path.realpath(folder / str(name)))
    return path.is_file() and path.parent == Path(os.path.realpath(folder))


def _guessed(folder: Path) -> Found:
    """From the audio files that are alike in length, and any timeline."""
    talkers, shape = list[Talker](), None
    for path in sorted(folder.iterdir()):
        is_other = (
            path.stem in _NOT_TALKERS or path.stem.endswith(IMAGES_TAG) or path.name[0] == "."
        )
        if path.suffix.lower() in AUDIO_SUFFIXES and not is_other and _is_inside(folder, path.name):
            try:
                with seekable(path) as file:
                    own, channels = (file.samplerate, file.frames), file.channels
            except FdbssError:  # a video
                continue
            if own[1] and own == (shape := shape or own):
                names = [path.stem + f"_{c + 1}" * (channels > 1) for c in range(channels)]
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
