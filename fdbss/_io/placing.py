"""Rename files in a folder of results, all or none, and lose nothing that is not ours."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from itertools import count
from pathlib import Path

from filelock import SoftFileLock, Timeout

from fdbss._errors import FdbssError
from fdbss._io.interrupts import raised_afterwards

KEPT_TAG = "_kept"
_LOCK_FILE = ".fdbss.lock"
_WAIT_SECONDS = 30  # a lock is held only while files are renamed


class InUse(OSError):
    """A file cannot be moved. On Windows, that is so while a player holds it open."""


class Placing:
    def __init__(self, undo: ExitStack) -> None:
        self._undo = undo
        self.notes: list[str] = []

    def move(self, source: Path, target: Path) -> None:
        if not target.parent.is_dir():
            target.parent.mkdir()
            self._undo.callback(target.parent.rmdir)
        try:
            source.replace(target)
        except PermissionError as error:
            held = target if os.path.lexists(target) else source
            raise InUse(error.errno, error.strerror, held) from None
        self._undo.callback(target.replace, source)

    def write(self, path: Path, write: Callable[[], None]) -> None:
        """A small new file."""
        self._undo.callback(path.unlink, missing_ok=True)
        write()

    def clear(self, path: Path) -> None:
        """Whatever is there is kept under another name."""
        if os.path.lexists(path):
            self.move(path, kept := free_name(path))
            self.notes.append(_kept_note(path, kept))


@contextmanager
def placing(folder: Path) -> Iterator[Placing]:
    """No other run comes between the moves, Ctrl-C waits for them, and a failure undoes them."""
    with _locked(folder), raised_afterwards(), ExitStack() as undo:
        yield Placing(undo)
        undo.pop_all()


def _locked(folder: Path) -> AbstractContextManager[object]:
    """By a soft lock, which works on network drives too and leaves nothing behind."""
    try:
        return SoftFileLock(folder / _LOCK_FILE).acquire(_WAIT_SECONDS)
    except Timeout as error:
        raise FdbssError(
            f"Another run is writing to {folder}. If none is, delete {error.lock_file}."
        ) from None


def keep_aside(path: Path) -> str:
    """Rename a file that is in the way. Returns a note."""
    path.rename(kept := free_name(path))
    return _kept_note(path, kept)


def free_name(path: Path, tag: str = KEPT_TAG) -> Path:
    tags = (tag + (f"_{number}" if number > 1 else "") for number in count(1))
    return next(p for p in (path.with_stem(path.stem + t) for t in tags) if not os.path.lexists(p))


def _kept_note(path: Path, kept: Path) -> str:
    return f"{path} may hold work of yours, so it was kept as {kept.name}."
