"""Decode one audio file with libsndfile, and notice when not all of it came out."""

import os
import re
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np
import soundfile

from fdbss._errors import FdbssError
from fdbss._io.finding import FFMPEG_SUFFIXES
from fdbss._io.staging import as_argument, require_file
from fdbss._types import Array

_SALVAGE_BLOCK = 2**10
_UNKNOWN_LENGTH = 2**62
_PADDING_SAMPLES = 4096  # an MP3's stated length may count its padding
_CLOSING_TAG_BYTES = 128
# How libsndfile's log tells of audio that stops before its header says.
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|riff|Riff size) *: (\d+) \(should be (\d+)\)", re.M)
_UNFINISHED_OGG = "lacks an end-of-stream bit"
_STREAM_MARK = 2**16  # a size this close under 2³¹ or 2³² only marks a file written as a stream
_STDERR_LOCK = threading.Lock()


class Decoder:
    def __init__(self, path: Path) -> None:
        self.path = path
        with _open(path) as file:
            self.sample_rate: int = file.samplerate
            self.channels: int = file.channels
            self.declared: int | None = file.frames if file.frames < _UNKNOWN_LENGTH else None
            self._cut_short = _log_says_truncated(file.extra_info)
            self._length_is_a_guess = file.format == "MP3" and not _has_length_tag(path)
        self._unread_bytes = 0

    def blocks(self, size: int) -> Iterator[Array]:
        position = 0
        try:
            for block in self._decode(size, 0):
                position += block.shape[1]
                yield block
        except soundfile.SoundFileError:
            # The failed read lost its whole block, so go over that again in small steps.
            self._cut_short = True
            with suppress(soundfile.SoundFileError):
                yield from self._decode(_SALVAGE_BLOCK, position)

    def warnings(self, samples: int) -> list[str]:
        """What to tell the user, once a whole pass has given this many samples."""
        extent = f"only the first {samples / self.sample_rate:.2f} s could be read"
        if self._length_is_a_guess:
            if samples != self.declared or self._unread_bytes <= _CLOSING_TAG_BYTES:
                return []
            return [
                f"{self.path.name} does not state its length, and {extent}. "
                f"Convert it: {_ffmpeg_line(self.path)}"
            ]
        if self._cut_short or (self.declared or 0) > samples + _PADDING_SAMPLES:
            return [f"{self.path.name} is truncated or damaged: {extent}. Copy it again."]
        return []

    def _decode(self, size: int, start: int) -> Iterator[Array]:
        with _open(self.path) as file:
            if start:
                file.seek(start)
            while True:
                with _hushed() if file.format == "MP3" else nullcontext():
                    block = file.read(size, "float32", always_2d=True)
                if len(block) == 0:
                    break
                yield np.ascontiguousarray(block.T)
            self._unread_bytes = os.fstat(file.name).st_size - os.lseek(file.name, 0, os.SEEK_CUR)


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which fails at the end of a streamed FLAC."""
        return False


def _open(path: Path) -> _Stream:
    require_file(path)
    # By descriptor, so that the content decides the format and any name will do.
    with suppress(soundfile.SoundFileError), _hushed():
        return _Stream(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
    with path.open("rb") as file:
        is_mp4 = file.read(8)[4:] == b"ftyp"
    if is_mp4 or path.suffix.lower() in FFMPEG_SUFFIXES:
        raise FdbssError(
            f"{path} is M4A, video or the like. Convert it first: {_ffmpeg_line(path)}"
        )
    raise FdbssError(
        f"{path} is not audio in a known format (WAV, FLAC, AIFF, Ogg, MP3), or is damaged. "
        f"If it plays elsewhere, convert it: {_ffmpeg_line(path)}"
    )


def _ffmpeg_line(path: Path) -> str:
    wav = path.with_suffix(".wav" if path.suffix.lower() != ".wav" else ".converted.wav")
    return shlex.join(
        ["ffmpeg", "-i", as_argument(path), "-vn", "-c:a", "pcm_f32le", as_argument(wav)]
    )


def _log_says_truncated(log: str) -> bool:
    return _UNFINISHED_OGG in log or any(
        int(declared) > int(actual) + 8 and -int(declared) % 2**31 > _STREAM_MARK
        for declared, actual in _SHORT_CHUNK.findall(log)
    )


def _has_length_tag(mp3: Path) -> bool:
    """Without one, libsndfile guesses the length from the first frame, and stops there."""
    with mp3.open("rb") as file:
        head = file.read(10)
        id3_size = sum(byte << 7 * place for place, byte in enumerate(head[:5:-1]))
        file.seek(10 + id3_size if head.startswith(b"ID3") else 0)
        return re.search(b"Xing|Info", file.read(64)) is not None


@contextmanager
def _hushed() -> Iterator[None]:
    """The MP3 decoder prints to standard error by itself."""
    with _STDERR_LOCK, open(os.devnull, "wb") as nowhere:
        original = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)
