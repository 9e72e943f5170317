"""JSON lines for a reader who may be slow, late or gone."""

import json
import os
import sys
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Full, Queue

from fdbss._errors import FdbssError

_WAITING_LINES = 10_000
_CLOSING_SECONDS = 1


class EventWriter:
    """A thread of its own adds them to the file, so that ``add`` never waits."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._lines = path, Queue[bytes](_WAITING_LINES)
        self._added = self._written = 0
        self._thread = threading.Thread(target=self._write, daemon=True)

    @property
    def lost(self) -> int:
        return self._added - self._written

    def __enter__(self) -> "EventWriter":
        if self._path:
            _require_suitable(self._path)
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._thread.is_alive():
            with suppress(Full):
                self._lines.put(b"", timeout=_CLOSING_SECONDS)
            self._thread.join(_CLOSING_SECONDS)

    def add(self, events: Iterable[Mapping[str, object]]) -> None:
        for event in events if self._path else ():
            self._added += 1
            with suppress(Full):
                self._lines.put_nowait(json.dumps(event).encode() + b"\n")

    def _write(self) -> None:
        # Opening a named pipe waits for its reader.
        with suppress(OSError), open(str(self._path), "ab", buffering=0) as file:
            for line in iter(self._lines.get, b""):
                file.write(line)
                self._written += 1


def _require_suitable(path: Path) -> None:
    def is_stream(descriptor: int) -> bool:
        return path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))

    if str(path) == "-" or (is_stream(sys.stdout.fileno()) and not path.is_char_device()):
        raise FdbssError("Standard output carries the sound. Give --events a file or a named pipe.")
    if path.is_fifo() or path.is_char_device() or is_stream(sys.stderr.fileno()):
        return
    try:
        with path.open("a+b") as file:
            file.seek(0)
            start = file.read(7)
    except OSError as error:
        raise FdbssError(f"Cannot write {path}: {error.strerror}. Choose another file.") from None
    if start not in (b"", b'{"time"'):
        raise FdbssError(f"{path} holds something other than events. Choose another file.")
