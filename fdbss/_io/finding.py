"""Find recordings in folders."""

import os
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._types import Paths

_AUDIO = ".wav .wave .bwf .rf64 .w64 .flac .aif .aiff .aifc .ogg .oga .opus .mp3 .caf .au"
_MEDIA = ".m4a .m4b .aac .mp4 .m4v .mov .mkv .mka .webm .weba .avi .wma .wmv .3gp .amr .mts .mpg"
AUDIO_SUFFIXES = frozenset(f"{_AUDIO} {_MEDIA}".split())


def as_paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]


def audio_files_in(folder: Path, *, leave_out: Path | None = None) -> list[Path]:
    """Recordings at any depth, in name order, without hidden files and folders."""

    def refuse(error: OSError) -> None:
        raise FdbssError(f"{error.filename} cannot be read. Check its permissions.")

    skipped = leave_out.resolve() if leave_out else None
    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [
            name
            for name in folders
            if not name.startswith(".") and Path(parent, name).resolve() != skipped
        ]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    files = sorted(p for p in found if p.suffix.lower() in AUDIO_SUFFIXES)
    if not files:
        raise FdbssError(
            f"{folder} holds no audio files (WAV, FLAC, AIFF, Ogg, MP3, M4A or video)."
        )
    return files
