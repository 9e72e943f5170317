"""Write under a temporary name and rename, so that a result is whole or absent."""

import errno
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from fdbss._errors import FdbssError

Identities: TypeAlias = frozenset[tuple[int, int] | str]

_PARTIAL_PREFIX = ".fdbss-partial-"
_UNLOCKED_SECONDS = 3600  # after which a scratch folder that shows no owner has none


def require_file(path: Path) -> None:
    if str(path) == "-" and not os.path.exists(path):
        raise FdbssError(
            "- cannot be read, because a recording is read several times and standard input only "
            "once. Save it to a file first, or use fdbss stream for live audio."
        )
    if os.path.isdir(path):
        raise FdbssError(f"{path} is a folder. Name a file in it.")
    if not os.path.exists(path):
        raise FdbssError(f"{path} does not exist. Check the name and the folder.")
    if not os.path.isfile(path):
        raise FdbssError(f"{path} is a pipe or a device. Save it to a file first.")
    if not os.access(path, os.R_OK):
        raise FdbssError(f"{path} cannot be read. Check its permissions.")
    if os.path.getsize(path) == 0:
        raise FdbssError(f"{path} is empty (0 bytes). Export or copy it again.")


def file_identities(paths: Iterable[Path]) -> Identities:
    """What tells the existing files apart, whatever links or spellings lead to them."""
    found = {path: os.stat(path) for path in paths if os.path.exists(path)}
    # Some drives give every file the number 0.
    return frozenset(
        (status.st_dev, status.st_ino)
        if status.st_ino
        else os.path.normcase(os.path.realpath(path))
        for path, status in found.items()
    )


def require_replaceable(
    outputs: Iterable[Path], *, overwrite: bool, inputs: Identities = frozenset()
) -> None:
    existing = [path for path in outputs if os.path.lexists(path)]
    for path in existing:
        if file_identities([path]) & inputs:
            raise FdbssError(f"{path} is an input and is never overwritten. Write elsewhere.")
        if not os.path.isfile(path):
            raise FdbssError(f"{path} exists and is not an ordinary file. Write elsewhere.")
    if existing and not overwrite:
        raise FdbssError(
            f"{existing[0]} already exists. Pass --overwrite to replace it, or write elsewhere."
        )


def require_writable(folder: Path) -> None:
    """Find out by trying, since permissions do not tell of read-only or special file systems."""
    with scratch_near(folder):
        pass


def flush(paths: Iterable[Path]) -> None:
    """So that a power cut after a rename leaves no half file."""
    for path in paths:
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def discard_abandoned(folder: Path) -> None:
    """Clear up after runs that were killed while they wrote in this folder."""
    from filelock import FileLock

    for scratch in folder.glob(f"{_PARTIAL_PREFIX}*"):
        with suppress(OSError):  # a lock that is held raises a TimeoutError
            if (scratch / "files").is_dir():
                FileLock(scratch / "lock", blocking=False).acquire().lock.release()
            elif time.time() - scratch.stat().st_mtime < _UNLOCKED_SECONDS:
                continue
            shutil.rmtree(scratch)


@contextmanager
def staged_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    require_replaceable([path], overwrite=overwrite)
    with scratch_near(path.parent) as scratch:
        yield (staged := scratch / path.name)
        flush([staged])
        path.parent.mkdir(parents=True, exist_ok=True)
        staged.replace(path)


@contextmanager
def scratch_near(folder: Path) -> Iterator[Path]:
    """In the nearest folder that exists, so that a failure leaves no empty folders either.

    It is locked for as long as it is used, so that a later run can tell if it was abandoned.
    """
    from filelock import FileLock

    home = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    discard_abandoned(home)
    scratch = home / f"{_PARTIAL_PREFIX}{os.urandom(6).hex()}"
    try:
        scratch.mkdir()
        with FileLock(scratch / "lock"):
            (files := scratch / "files").mkdir()
            yield files
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some disk space, or choose" if full else "Choose"
        raise FdbssError(
            f"Cannot write to {folder}: {error.strerror or error}. {remedy} a writable folder."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
