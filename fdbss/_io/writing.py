"""Audio files written block by block, and checked."""

import io
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
import soundfile

from fdbss._errors import FdbssError
from fdbss._io.containers import wav_order
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.metadata import Metadata, early_tags, embed
from fdbss._types import Array

_WAV_LIMIT = 2**32 - 2**23  # bytes, less room for metadata; past it sizes wrap around unnoticed
_SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNBOUNDED = ("WAV", "WAVEX", "RF64", "W64", "CAF", "FLAC", "OGG", "MP3")
_FLAC_CHANNELS = 8
_LONGEST_WRITE = 2**16
_SET_ADD_PEAK_CHUNK = 0x1050
_FULL_SCALE = 1 - 2**-15
# At a variable rate, an MP3 whose bleed is gone would come back with half its bits.
_HIGHEST_QUALITY: dict[str, dict[str, object]] = {
    "MP3": {"compression_level": 0.0, "bitrate_mode": "CONSTANT"},
    "OGG": {"compression_level": 0.0},
}
_TAGS = ("title", "artist", "album", "comment", "date", "genre", "copyright", "track")


@dataclass(frozen=True)
class AudioFormat:
    suffix: str
    subtype: str
    family: str = "WAV"  # libsndfile's name for the container

    @property
    def can_clip(self) -> bool:
        return self.subtype not in ("FLOAT", "DOUBLE")

    def container(self, channels: int, samples: int) -> str:
        is_wav = self.family in ("WAV", "WAVEX")
        return "RF64" if is_wav and self._is_long(channels, samples) else self.family

    def _is_long(self, channels: int, samples: int) -> bool:
        return channels * samples * _SAMPLE_BYTES.get(self.subtype, 1) > _WAV_LIMIT

    def refusal(self, sample_rate: int, channels: int, samples: int = 0) -> str | None:
        """Why such audio cannot be written so, found by trying."""
        if self.subtype.startswith("G72"):
            return f"{self.subtype} overshoots when it is decoded, so that loud samples wrap around"
        if self.family not in _UNBOUNDED and self._is_long(channels, samples):
            return f"{self.family} holds at most 4 GiB"
        if self.family == "FLAC" and channels > _FLAC_CHANNELS:
            return f"FLAC holds at most {_FLAC_CHANNELS} channels, not {channels}"
        try:
            trial = np.zeros((16, channels))
            with raised_afterwards():
                container = self.container(channels, samples)
                soundfile.write(io.BytesIO(), trial, sample_rate, self.subtype, format=container)
        except (soundfile.SoundFileError, ValueError):
            return f"{self.family} cannot hold a sample rate of {sample_rate} Hz"
        return None

    def require_fit(self, sample_rate: int, channels: int) -> None:
        if why := self.refusal(sample_rate, channels):
            raise FdbssError(f"{why}. Use --format pcm24, which writes WAV.")


FORMATS = {
    "float": AudioFormat(".wav", "FLOAT"),
    "pcm16": AudioFormat(".wav", "PCM_16"),
    "pcm24": AudioFormat(".wav", "PCM_24"),
    "flac": AudioFormat(".flac", "PCM_24", "FLAC"),
}


def wav_as_deep_as(kinds: Iterable[AudioFormat]) -> AudioFormat:
    """As the deepest of them. Coded sound counts as 16 bits."""
    depth = max(_SAMPLE_BYTES.get(kind.subtype, 2) for kind in kinds)
    return FORMATS[{2: "pcm16", 3: "pcm24"}.get(depth, "float")]


class AudioWriter:
    """Raises, with the true cause, unless exactly ``samples`` samples reach the disk."""

    def __init__(
        self,
        path: Path,
        kind: AudioFormat,
        sample_rate: int,
        channels: int,
        samples: int,
        metadata: Metadata | None = None,
    ) -> None:
        metadata = metadata or Metadata()
        within = tuple(marker for marker in metadata.markers if 0 <= marker.sample <= samples)
        self._path, self._samples, self._metadata = path, samples, replace(metadata, markers=within)
        self._container = container = kind.container(channels, samples)
        if container == "AIFF" and (why := kind.refusal(sample_rate, channels, samples)):
            raise FdbssError(f"{path.name} cannot be written: {why}. Convert the input to WAV.")
        # libsndfile clips plain integers, but lets the samples of most codecs wrap around.
        self._wraps = (
            kind.can_clip and not kind.subtype.startswith("PCM") and container not in ("MP3", "OGG")
        )
        self._order = np.argsort(wav_order(channels)) if container == "OGG" else slice(None)
        quality = _HIGHEST_QUALITY.get(container, {})
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        self._descriptor = descriptor = os.open(path, flags, 0o666)
        try:
            self._file = soundfile.SoundFile(
                descriptor, "w", sample_rate, channels, kind.subtype, format=container, **quality
            )
        except soundfile.SoundFileError as error:
            raise self._failure(error) from None
        # The PEAK chunk holds the time of day, so equal audio would give unequal files.
        with suppress(AttributeError):
            soundfile._snd.sf_command(self._file._file, _SET_ADD_PEAK_CHUNK, soundfile._ffi.NULL, 0)
        tags = early_tags(container, metadata)
        for tag in filter(tags.get, _TAGS):
            with suppress(soundfile.SoundFileError):  # the format has no room for it
                setattr(self._file, tag + ("number" if tag == "track" else ""), tags[tag])

    def write(self, audio: Array) -> None:
        audio = audio.clip(-_FULL_SCALE, _FULL_SCALE) if self._wraps else audio[self._order]
        try:
            # The Vorbis encoder overflows its stack on long writes.
            for start in range(0, audio.shape[1], _LONGEST_WRITE):
                self._file.write(audio[:, start : start + _LONGEST_WRITE].T)
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
            raise self._failure(error) from None
        if hasattr(os, "posix_fadvise"):  # starts the disk now, rather than all at the end
            os.posix_fadvise(self._descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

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
            raise self._failure("the file is shorter than what was written")
        if error is None:
            embed(self._path, self._container, self._metadata)

    def _failure(self, cause: object) -> Exception:
        """libsndfile hides the system's error, so a write of our own asks for it."""
        try:
            with self._path.open("ab") as file:
                file.write(bytes(2**20))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            return error
        why = getattr(cause, "error_string", None) or str(cause) or "a write was cut short"
        return FdbssError(f"{self._path.name} cannot be encoded: {why.rstrip('.')}. Write WAV.")

    def _ends_where_it_should(self) -> bool:
        with raised_afterwards(), suppress(soundfile.SoundFileError), self._path.open("rb") as file:
            if self._wraps or self._container in ("MP3", "OGG"):  # not sought to the sample
                return bool(soundfile.info(file).frames >= self._samples)
            return len(soundfile.read(file, start=self._samples - 1)[0]) >= 1
        return False


def write_audio(path: Path, audio: Array, sample_rate: int) -> None:
    """``(channels, samples)`` as a 32-bit float WAV."""
    with AudioWriter(path, FORMATS["float"], sample_rate, *audio.shape) as writer:
        writer.write(audio)
