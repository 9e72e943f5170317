"""What the decoders share."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

from fdbss._io.containers import Part
from fdbss._io.interrupts import held
from fdbss._types import Array


class Unreadable(Exception):
    """Not by this decoder; another may do better."""


class Decoder(Protocol):
    """``container`` and ``subtype`` are libsndfile's names, or empty where it has none."""

    sample_rate: int
    channels: int
    declared: int | None  # samples, as far as known before decoding
    origin: float  # the second of the container's timestamps that is sample 0
    container: str
    subtype: str

    def blocks(self, size: int) -> Iterator[Array]:
        """Float32 ``(channels, samples)``, of about ``size`` samples."""
        ...

    def remarks(self, count: int, /) -> tuple[list[str], list[str]]:
        """Notes and warnings, once a whole pass has given this many samples."""
        ...


class Window(io.RawIOBase):
    """A part of a file as a file of its own, with no name that a decoder could follow."""

    def __init__(self, path: Path, part: Part) -> None:
        self._file, self._part, self._position = path.open("rb"), part, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (0, self._position, self._part.stop - self._part.start)[whence]
        self._position = min(max(0, origin + offset), 2**48)
        return self._position

    def readinto(self, buffer: Any) -> int:
        at = self._part.start + self._position
        if at >= self._part.stop or held.error:
            return 0
        try:
            self._file.seek(at)
            count = self._file.readinto(memoryview(buffer)[: self._part.stop - at])
        except OSError as error:  # which the decoder would take for the end
            held.error, count = error, 0
        self._position += count
        return count

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


def remarks_on(
    path: Path, seconds: float, repairs: list[str], *, cut_short: bool
) -> tuple[list[str], list[str]]:
    notes = [f"{path.name} {repair}; {seconds:.2f} s of audio were read." for repair in repairs]
    warning = (
        f"{path.name} is truncated or damaged: only {seconds:.2f} s could be read. Copy it again."
    )
    return notes, ([warning] if cut_short else [])
