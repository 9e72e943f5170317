"""Audio files as recordings."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import soundfile

from fdbss._errors import FdbssError
from fdbss._io.hush import hushed
from fdbss._io.staging import as_argument, require_file
from fdbss._progress import progress
from fdbss._recording import checked_peak, checked_rate, in_pieces
from fdbss._types import Array, Paths

_READABLE = ".wav .wave .bwf .rf64 .w64 .flac .aif .aiff .aifc .ogg .oga .opus .mp3 .caf .au"
_FOR_FFMPEG = ".m4a .m4b .aac .mp4 .m4v .mov .mkv .mka .webm .avi .wma .wmv .3gp .amr .mts .mpg"
AUDIO_SUFFIXES = frozenset(_READABLE.split())
_FFMPEG_SUFFIXES = frozenset(_FOR_FFMPEG.split())
_BLOCK = 2**16
_SALVAGE_BLOCK = 2**10
_UNKNOWN_LENGTH = 2**62
# How libsndfile's log tells of audio that stops before its header says. A size just under
# 2³¹ or 2³² only marks a file that was written as a stream.
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|riff|Riff size) *: (\d+) \(should be (\d+)\)", re.M)
_STREAM_MARK = 2**16
_UNFINISHED_OGG = "lacks an end-of-stream bit"


class FileRecording:
    """One file, read afresh on every pass so that memory does not grow with its length."""

    def __init__(self, path: Path, *, show_progress: bool = False) -> None:
        self._path, self._show_progress = path, show_progress
        with _open(path) as file:
            self.sample_rate: int = file.samplerate
            self.channels: int = file.channels
            self._declared: int = file.frames
            self._cut_short = _log_says_truncated(file.extra_info)
        self.samples: int | None = None  # known after one pass; headers can be wrong
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def blocks(self, task: str) -> Iterator[Array]:
        blocks = self._read()
        if self._show_progress and 0 < self._declared < _UNKNOWN_LENGTH:
            return progress(blocks, -(-self._declared // _BLOCK), task)
        return blocks

    def _read(self) -> Iterator[Array]:
        position = 0
        try:
            for block in _decode(self._path, _BLOCK):
                position += block.shape[1]
                yield block
        except soundfile.SoundFileError:
            # The failed read lost its whole block, so go over that again in small steps.
            self._cut_short = True
            for block in _salvage(self._path, position):
                position += block.shape[1]
                yield block
        if self.samples is None:
            self.samples = position
            missing = self._declared - position if self._declared < _UNKNOWN_LENGTH else 0
            # An MP3's declared length can be an estimate.
            if self._cut_short or missing > max(0.01 * position, 4096):
                self.warnings.append(
                    f"{self._path.name} is truncated or damaged: only the first "
                    f"{position / self.sample_rate:.2f} s could be read. Copy it again."
                )
        elif position != self.samples:
            raise FdbssError(f"{self._path} changed while it was read. Let it finish, then retry.")


class MicrophoneFiles:
    """Files that start together, side by side as channels, up to the end of the shortest."""

    def __init__(self, paths: Sequence[Path], *, show_progress: bool = False) -> None:
        self._files = [
            FileRecording(path, show_progress=show_progress and index == 0)
            for index, path in enumerate(paths)
        ]
        self.sample_rate = self._files[0].sample_rate
        for path, file in zip(paths, self._files, strict=True):
            if file.sample_rate != self.sample_rate:
                raise FdbssError(
                    f"The sample rates differ: {paths[0]} is at {self.sample_rate} Hz and {path} "
                    f"at {file.sample_rate} Hz. Export them at one rate."
                )
        self.widths = [file.channels for file in self._files]
        self.channels = sum(self.widths)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def blocks(self, task: str) -> Iterator[Array]:
        streams = [in_pieces(file.blocks(task), _BLOCK) for file in self._files]
        for pieces in zip(*streams, strict=False):
            shortest = min(piece.shape[1] for piece in pieces)
            yield np.concatenate([piece[:, :shortest] for piece in pieces])
        for stream in streams:
            for _ in stream:  # to learn each file's true length
                pass
        lengths = [file.samples or 0 for file in self._files]
        self.warnings = [warning for file in self._files for warning in file.warnings]
        if min(lengths) < max(lengths):
            self.notes = [
                f"The files differ in length by up to {max(lengths) - min(lengths)} samples; "
                f"the first {min(lengths) / self.sample_rate:.2f} s, which all share, were used."
            ]


def open_recording(
    paths: Sequence[Path], *, show_progress: bool
) -> FileRecording | MicrophoneFiles:
    recording = (
        FileRecording(paths[0], show_progress=show_progress)
        if len(paths) == 1
        else MicrophoneFiles(paths, show_progress=show_progress)
    )
    checked_rate(recording.sample_rate)
    return recording


def read_audio(path: Path, *, seconds: float | None = None) -> tuple[Array, int]:
    """A file, or its first ``seconds``, as finite ``(channels, samples)``, and its rate."""
    file = FileRecording(path)
    size = _UNKNOWN_LENGTH if seconds is None else round(seconds * file.sample_rate)
    audio = next(in_pieces(file.blocks("reading"), size), None)
    if audio is None:
        raise FdbssError(f"{path} holds no samples. Export it again.")
    try:
        checked_peak(audio, 0, file.sample_rate)
    except FdbssError as error:
        raise FdbssError(f"{path}: {error}") from None
    return audio, file.sample_rate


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
    files = sorted(p for p in found if p.suffix.lower() in AUDIO_SUFFIXES | _FFMPEG_SUFFIXES)
    if not files:
        raise FdbssError(f"{folder} holds no audio files (WAV, FLAC, AIFF, Ogg or MP3).")
    return files


def _open(path: Path) -> soundfile.SoundFile:
    require_file(path)
    try:
        # By descriptor, so that the content decides the format and any name will do.
        with hushed():
            return soundfile.SoundFile(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
    except soundfile.SoundFileError:
        pass
    with path.open("rb") as file:
        head = file.read(12)
    wav = path.with_suffix(".wav" if path.suffix.lower() != ".wav" else ".converted.wav")
    command = shlex.join(
        ["ffmpeg", "-i", as_argument(path), "-vn", "-c:a", "pcm_f32le", as_argument(wav)]
    )
    if path.suffix.lower() in _FFMPEG_SUFFIXES or head[4:8] == b"ftyp":
        raise FdbssError(f"{path} is M4A, video or the like. Convert it first: {command}")
    raise FdbssError(
        f"{path} is not audio in a known format (WAV, FLAC, AIFF, Ogg, MP3), or is damaged. "
        f"If it plays elsewhere, convert it: {command}"
    )


def _decode(path: Path, size: int, start: int = 0) -> Iterator[Array]:
    with _open(path) as file:
        if start:
            file.seek(start)
        while True:
            with hushed() if file.format == "MP3" else nullcontext():
                block = file.read(size, "float32", always_2d=True)
            if len(block) == 0:
                return
            yield np.ascontiguousarray(block.T)


def _salvage(path: Path, start: int) -> Iterator[Array]:
    try:
        yield from _decode(path, _SALVAGE_BLOCK, start)
    except soundfile.SoundFileError:
        return


def _log_says_truncated(log: str) -> bool:
    return _UNFINISHED_OGG in log or any(
        int(declared) > int(actual) + 8 and -int(declared) % 2**31 > _STREAM_MARK
        for declared, actual in _SHORT_CHUNK.findall(log)
    )
