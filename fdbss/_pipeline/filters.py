"""Learnt filters, and their file format."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._io.staging import require_file, staged_file
from fdbss._recording import checked_rate
from fdbss._types import Array

_FORMAT = "fdbss-filters"
_VERSION = 1


@dataclass(frozen=True, eq=False)
class Filters:
    """Time-domain filters that take a mixture to each talker at each microphone.

    ``taps`` is ``(talkers, channels out, channels in, length)``, with lag zero at ``length // 2``.
    ``reference_mic`` counts from 1. ``mask`` says whether the soft mask follows the filters.
    """

    taps: Array
    sample_rate: int
    reference_mic: int
    delays_ms: Array
    mask: bool

    def __post_init__(self) -> None:
        shape = self.taps.shape
        if len(shape) != 4 or shape[1] != shape[2] or 0 in shape or self.taps.dtype.kind != "f":
            raise FdbssError(f"taps must be real, (talkers, channels, channels, n), not {shape}.")
        if self.delays_ms.shape != shape[:1] or self.delays_ms.dtype.kind != "f":
            raise FdbssError(f"delays_ms must hold a number for each of the {shape[0]} talkers.")
        if not np.isfinite(self.taps).all():
            raise FdbssError("The filters hold NaN or infinity.")
        checked_rate(self.sample_rate)
        require_number("reference_mic", self.reference_mic, 1, shape[1], whole=True)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file, whole or not at all."""
        with staged_file(Path(path), overwrite=overwrite) as staged, staged.open("wb") as file:
            np.savez(file, format=_FORMAT, version=_VERSION, **vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Filters":
        """Read a file that :meth:`save` wrote, in this release or an earlier one."""
        require_file(Path(path))
        try:
            stored = _read_arrays(Path(path))
            if stored["format"].item() != _FORMAT:
                raise ValueError("it is of another format")
            version = stored["version"].item()
            require_number("version", version, 1, np.inf, whole=True)
            if version <= _VERSION:
                return cls(
                    taps=stored["taps"],
                    sample_rate=checked_rate(stored["sample_rate"].item()),
                    reference_mic=stored["reference_mic"].item(),
                    delays_ms=stored["delays_ms"],
                    mask=bool(stored["mask"].item()),
                )
        except KeyError as error:
            raise _damaged(path, f"it lacks {error}") from None
        except _UNREADABLE as error:
            raise _damaged(
                path, str(error).splitlines()[0] if str(error) else "cut short"
            ) from None
        raise FdbssError(
            f"{path} is in filter format version {version}, newer than the version {_VERSION} "
            "that this fdbss reads. Upgrade fdbss."
        )


# What zipfile and NumPy's header parser raise on bytes that have been altered.
_UNREADABLE = (
    ValueError,
    OSError,
    EOFError,
    RuntimeError,
    MemoryError,
    SyntaxError,
    zipfile.BadZipFile,
    zlib.error,
)


def _read_arrays(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if (name := archive.testzip()) is not None:
            raise ValueError(f"{name} fails its checksum")
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.asarray(values) for name, values in arrays.items()}


def _damaged(path: str | os.PathLike[str], why: str) -> FdbssError:
    return FdbssError(
        f"{path} is damaged or is not an fdbss filter file ({why.rstrip('.')}). "
        "Make it again with --save-filters."
    )
