"""Keep decoded sound in a temporary file, so that a video is read only once."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from fdbss._recording import silence
from fdbss._types import Array

_KEPT_IN_MEMORY = 2**24


class Spool:
    """Without room for the copy, each pass decodes afresh."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._file: IO[bytes] | None = None
        self._blocks: list[tuple[int | None, int]] = []  # where each lies, unless it is silent

    def blocks(self, decode: Callable[[], Iterator[Array]]) -> Iterator[Array]:
        return self._replayed(self._file) if self._file else self._kept(decode())

    def _kept(self, blocks: Iterator[Array]) -> Iterator[Array]:
        file = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115 - it outlives this pass
        places: list[tuple[int | None, int]] = []
        for block in blocks:
            if not file.closed:
                places.append((file.tell() if block.any() else None, block.shape[1]))
                try:
                    file.write(b"" if places[-1][0] is None else block.tobytes())
                    file.flush()
                except OSError:
                    with suppress(OSError):
                        file.close()
            yield block
        self._file, self._blocks = None if file.closed else file, places

    def _replayed(self, file: IO[bytes]) -> Iterator[Array]:
        for place, samples in self._blocks:
            if place is None:
                yield from silence(self._channels, samples)
                continue
            file.seek(place)
            data = bytearray(file.read(4 * self._channels * samples))
            yield np.frombuffer(data, np.float32).reshape(self._channels, samples)

    def __del__(self) -> None:
        if self._file:
            self._file.close()
