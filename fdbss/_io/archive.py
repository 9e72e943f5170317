"""Arrays in ``.npz`` files, which may be damaged or absurdly large."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from fdbss._errors import FdbssError
from fdbss._io.staging import require_file, staged_file
from fdbss._types import Array

_MAX_BYTES = 2**30
_MAX_ARRAYS = 64
# What zipfile and NumPy's header parser raise on bytes that have been altered.
_UNREADABLE = (
    ValueError,
    TypeError,
    OSError,
    EOFError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(path: Path, arrays: dict[str, Any], *, overwrite: bool) -> None:
    if (size := sum(np.asarray(values).nbytes for values in arrays.values())) > _MAX_BYTES:
        raise FdbssError(f"{_too_large(size)}. Use fewer channels or a lower sample rate.")
    with staged_file(path, overwrite=overwrite) as staged, staged.open("wb") as file:
        np.savez(file, **arrays)


@contextmanager
def read_archive(path: Path, what: str, maker: str) -> Iterator[dict[str, Array]]:
    """The arrays. Whatever the caller finds wrong with them is also reported as damage."""
    require_file(path)
    try:
        yield _read(path)
    except (KeyError, *_UNREADABLE) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else str(error) or "cut short"
        raise FdbssError(
            f"{path} is damaged or is not {what} ({why.splitlines()[0].rstrip('.')}). "
            f"Make it again with {maker}."
        ) from None


def _read(path: Path) -> dict[str, Array]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if len(members) > _MAX_ARRAYS:
            raise ValueError(f"it holds {len(members)} arrays")
        # From the headers alone, before anything is unpacked.
        if (size := sum(_size(archive, member) for member in members)) > _MAX_BYTES:
            raise ValueError(_too_large(size))
        if (name := archive.testzip()) is not None:
            raise ValueError(f"{name} fails its checksum")
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.asarray(values) for name, values in arrays.items()}


def _size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    formats: Any = npy
    with archive.open(member) as file:
        if formats.read_magic(file) != (1, 0):
            raise ValueError(f"{member.filename} has an unexpected header")
        shape, _, dtype = formats.read_array_header_1_0(file)
    return max(member.file_size, abs(math.prod(shape)) * max(1, int(dtype.itemsize)))


def _too_large(size: int) -> str:
    return f"The arrays take {size // 2**20:,} MiB, and the limit is {_MAX_BYTES // 2**20:,} MiB"
