"""Read any part of a written track, and keep blocks on disk for another pass."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import soundfile

from fdbss._errors import FdbssError
from fdbss._types import Array, Audio


@contextmanager
def seekable(path: Path) -> Iterator[Any]:
    try:
        with soundfile.SoundFile(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))) as file:
            yield file
    except soundfile.SoundFileError:
        raise FdbssError(f"{path} cannot be read from the middle. Convert it to WAV.") from None


def read_part(file: Any, rate: int, first: int, samples: int, kind: type = np.float32) -> Audio:
    """Counted at that ``rate``. Silence stands for what lies past the end."""
    if rate != file.samplerate:  # a track that needed no cleaning keeps its own
        import soxr

        second, start = divmod(first, rate)  # the two rates meet at whole seconds
        length = -(-(start + samples) // rate) * file.samplerate
        own = read_part(file, file.samplerate, second * file.samplerate, length, kind)
        return np.asarray(soxr.resample(own.T, file.samplerate, rate).T[:, start : start + samples])
    audio = np.zeros((samples, file.channels), kind)
    if first < file.frames:
        if file.tell() != first:  # lossy files are exact only when they are read straight on
            file.seek(first)
        file.read(out=audio[: file.frames - first])
    return audio.T


def between(path: Path, channel: int, rate: int, start: float, end: float) -> Array:
    with seekable(path) as file:
        first, stop = round(start * rate), round(end * rate)
        return np.asarray(read_part(file, rate, first, stop - first)[channel])


class Spooled:
    """Blocks that can be gone through again, one pass at a time."""

    def __init__(self, blocks: Iterable[Array], file: IO[bytes]) -> None:
        self._file, self._shapes = file, []
        for block in blocks:
            file.write(np.ascontiguousarray(block, np.float32).data)
            self._shapes.append(block.shape)

    def __iter__(self) -> Iterator[Array]:
        self._file.seek(0)
        for shape in self._shapes:
            self._file.readinto((block := np.empty(shape, np.float32)).data)  # type: ignore[attr-defined]
            yield block


@contextmanager
def spooled(blocks: Iterable[Array], folder: Path) -> Iterator[Spooled]:
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spooled(blocks, file)
