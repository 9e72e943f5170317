"""Audio files written block by block, and checked."""

import errno
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

import soundfile

from fdbss._errors import FdbssError
from fdbss._types import Array

_WAV_LIMIT = 2**32 - 2**16  # bytes; past it a plain WAV's sizes wrap around without an error
_FLAC_CHANNELS = 8
_SET_ADD_PEAK_CHUNK = 0x1050


@dataclass(frozen=True)
class AudioFormat:
    suffix: str
    subtype: str
    sample_bytes: int

    @property
    def can_clip(self) -> bool:
        return self.subtype != "FLOAT"

    def container(self, channels: int, samples: int) -> str:
        if self.suffix == ".wav":
            return "RF64" if channels * samples * self.sample_bytes > _WAV_LIMIT else "WAV"
        if channels > _FLAC_CHANNELS:
            raise FdbssError(f"FLAC holds at most 8 channels, not {channels}. Use --format pcm24.")
        return "FLAC"


FORMATS = {
    "float": AudioFormat(".wav", "FLOAT", 4),
    "pcm16": AudioFormat(".wav", "PCM_16", 2),
    "pcm24": AudioFormat(".wav", "PCM_24", 3),
    "flac": AudioFormat(".flac", "PCM_24", 3),
}


class AudioWriter:
    """Raises ``OSError`` unless exactly ``samples`` samples reach the disk."""

    def __init__(
        self, path: Path, kind: AudioFormat, sample_rate: int, channels: int, samples: int
    ) -> None:
        self._path, self._samples = path, samples
        container = kind.container(channels, samples)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        try:
            self._file = soundfile.SoundFile(
                descriptor, "w", sample_rate, channels, kind.subtype, format=container
            )
        except soundfile.SoundFileError:
            raise _disk_full() from None
        # The PEAK chunk holds the time of day, so equal audio would give unequal files.
        with suppress(AttributeError):
            soundfile._snd.sf_command(self._file._file, _SET_ADD_PEAK_CHUNK, soundfile._ffi.NULL, 0)

    def write(self, audio: Array) -> None:
        try:
            self._file.write(audio.T)
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts on a short write
            raise _disk_full() from None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with suppress(soundfile.SoundFileError):
            self._file.close()
        if error is None and not self._ends_where_it_should():
            raise _disk_full()

    def _ends_where_it_should(self) -> bool:
        with suppress(soundfile.SoundFileError), self._path.open("rb") as file:
            return len(soundfile.read(file, start=self._samples - 1)[0]) == 1
        return False


def write_audio(path: Path, audio: Array, sample_rate: int) -> None:
    """``(channels, samples)`` as a 32-bit float WAV."""
    with AudioWriter(path, FORMATS["float"], sample_rate, *audio.shape) as writer:
        writer.write(audio)


def _disk_full() -> OSError:
    return OSError(errno.ENOSPC, "the audio could not be written in full; the disk may be full")
