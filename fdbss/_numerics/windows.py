"""Windows, and where their frames fall."""

from functools import lru_cache

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._types import Array

MIN_WINDOW, MAX_WINDOW = 16, 2**19
SINE, HANN = 1, 2  # window shapes, as powers of a half sine wave


@lru_cache(maxsize=16)
def windows(window: int, hop: int, shape: int = HANN) -> tuple[Array, Array]:
    """A periodic window and its dual."""
    taper = np.sin(np.pi * np.arange(window) / window) ** shape
    phase = np.arange(window) % hop
    return taper, taper / np.bincount(phase, taper**2)[phase]


def window_for(seconds: float, sample_rate: float) -> int:
    """The window nearest to a duration among those with a quick FFT and a whole quarter hop."""
    sizes = np.outer(2 ** np.arange(2, 18), [4, 5, 6]).ravel()
    sizes = sizes[sizes <= MAX_WINDOW]
    return int(sizes[np.abs(np.log(sizes / (seconds * sample_rate))).argmin()])


def covered_samples(frames: int, window: int, hop: int) -> int:
    """The longest signal that has this many frames."""
    return frames * hop - lead_of(window, hop)


def check_framing(window: int, hop: int) -> None:
    require_number("window", window, MIN_WINDOW, MAX_WINDOW, whole=True)
    if window % 2:
        raise FdbssError(f"window must be even, not {window}.")
    require_number(f"hop (for a window of {window})", hop, 1, window // 2, whole=True)


def lead_of(window: int, hop: int) -> int:
    return window // 2 + (window // 2 - 1) // hop * hop
