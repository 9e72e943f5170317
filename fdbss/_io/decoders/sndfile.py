"""WAV, FLAC, AIFF, Ogg and their like, through libsndfile."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from fdbss._errors import FdbssError
from fdbss._io import samples
from fdbss._io.containers import OPUS_RATE, Encoding, Layout, Part, wav_order
from fdbss._io.decoders.common import Unreadable, Window, remarks_on
from fdbss._io.decoders.timing import Gap, gap_remarks, require_fillable
from fdbss._recording import silence
from fdbss._types import Array

_UNKNOWN_LENGTH = 2**62
_BLOCK_VALUES = 2**22


class SndfileDecoder:
    origin = 0.0

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout, self._damaged = path, layout, False
        self._lengths: list[int] = []
        self._gaps: list[Gap] = []
        for part in layout.parts:
            with self._open(part) as file:
                if not self._lengths:
                    self.sample_rate: int = file.samplerate
                    self.channels: int = file.channels
                    self.container: str = part.encoding.container if part.encoding else file.format
                    own = part.encoding.subtype if part.encoding else file.subtype
                    self.subtype: str = own.removesuffix("_IN_32")
                if (file.samplerate, file.channels) != (self.sample_rate, self.channels):
                    raise FdbssError(
                        f"{path} is joined from files that differ: {self.channels} channels at "
                        f"{self.sample_rate} Hz, then {file.channels} at {file.samplerate} Hz. "
                        "Use the original files."
                    )
                self._lengths.append(file.frames)
        silent = sum(length for part in layout.parts for _, length, _ in part.gaps)
        require_fillable(path, silent / OPUS_RATE)
        self.declared = total if (total := sum(self._lengths)) < _UNKNOWN_LENGTH else None

    def blocks(self, size: int) -> Iterator[Array]:
        size = max(1, min(size, _BLOCK_VALUES // self.channels))
        self._gaps, position = [], 0
        for part, length in zip(self._layout.parts, self._lengths, strict=True):
            raw = part.encoding
            if raw and raw.endian == "LITTLE" and raw.subtype in samples.WIDTHS:
                yield from self._plain(
                    Part(part.start, part.start + length * raw.frame_bytes), raw, size
                )
            else:
                yield from self._with_gaps(part, length, position, size)
            position += length

    def _with_gaps(self, part: Part, length: int, position: int, size: int) -> Iterator[Array]:
        """libsndfile counts the gaps in Opus towards the ``length``, but closes them up."""
        rate, decoded, filled = self.sample_rate, 0, 0
        with self._open(part) as file:
            for *span, damaged in part.gaps:
                place, count = (number * rate // OPUS_RATE for number in span)
                yield from self._decoded(file, place - decoded, size)
                self._gaps.append(
                    Gap((position + place + filled) / rate, count / rate, bool(damaged))
                )
                yield from silence(self.channels, count)
                decoded, filled = place, filled + count
            yield from self._decoded(file, length - decoded - filled, size)

    def _decoded(self, file: Any, left: int, size: int) -> Iterator[Array]:
        """Reading past the stated end would take what follows for a damaged frame."""
        order = wav_order(self.channels) if self._layout.surround else slice(None)
        while left > 0 and len(block := self._read(file, min(size, left))):
            left -= len(block)
            yield np.ascontiguousarray(block.T[order])

    def remarks(self, count: int) -> tuple[list[str], list[str]]:
        short = self._layout.cut_short or self._damaged or count < (self.declared or 0)
        seconds, repairs = count / self.sample_rate, self._layout.repairs
        notes, warnings = remarks_on(self._path, seconds, repairs, cut_short=short)
        mutes, holes = gap_remarks(self._path, self._gaps)
        return notes + mutes, warnings + holes

    def _plain(self, part: Part, raw: Encoding, size: int) -> Iterator[Array]:
        with self._path.open("rb") as file:
            file.seek(part.start)
            for at in range(part.start, part.stop, size * raw.frame_bytes):
                data = file.read(min(size * raw.frame_bytes, part.stop - at))
                yield samples.decode(data, raw.subtype, raw.channels)

    def _read(self, file: Any, count: int) -> Array:
        """``SoundFile.read`` seeks afterwards, which fails at the end of a streamed FLAC.

        It also drops what it had decoded before an error. So this calls the library's own read.
        """
        block = np.empty((count, self.channels), np.float32)
        buffer = soundfile._ffi.from_buffer("float[]", block)
        count = soundfile._snd.sf_readf_float(file._file, buffer, count)
        self._damaged |= bool(soundfile._snd.sf_error(file._file))
        return block[: max(count, 0)]

    @contextmanager
    def _open(self, part: Part) -> Iterator[Any]:
        with ExitStack() as stack:
            file = None
            with suppress(soundfile.SoundFileError, ValueError, TypeError, OverflowError):
                file = stack.enter_context(self._sound_file(part, stack))
            if file is None:
                raise Unreadable
            yield file

    def _sound_file(self, part: Part, stack: ExitStack) -> Any:
        if (part.start, part.stop) == (0, self._path.stat().st_size):
            return soundfile.SoundFile(
                os.open(self._path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
            )
        window = stack.enter_context(Window(self._path, part))
        if (raw := part.encoding) is None:
            return soundfile.SoundFile(window, "r")
        return soundfile.SoundFile(
            window,
            "r",
            raw.sample_rate,
            raw.channels,
            raw.subtype.replace("24_IN_", ""),
            raw.endian,
            "RAW",
        )
