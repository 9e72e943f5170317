"""Files as arrays, for Python users."""

import os
import warnings
from pathlib import Path

from fdbss._errors import FdbssError, FdbssWarning
from fdbss._io.reading import FileRecording
from fdbss._recording import joined
from fdbss._types import Array


def load(path: str | os.PathLike[str]) -> tuple[Array, int]:
    """Read any sound or video file that the command reads.

    Returns:
        The sound as float32 ``(channels, samples)``, as :func:`separate` takes it, and its rate.

    Raises:
        FdbssError: If it cannot be read. Damage that can be got round is an :class:`FdbssWarning`.
    """
    if not isinstance(path, str | os.PathLike):
        raise FdbssError(f"load takes the path of a file, not a {type(path).__name__}.")
    file = FileRecording(Path(path))
    if not (blocks := [block for block in file.blocks("reading") if block.size]):
        raise FdbssError(f"{path} holds no samples. Export it again.")
    for warning in file.warnings:
        warnings.warn(warning, FdbssWarning, stacklevel=2)
    return joined(blocks), file.sample_rate
