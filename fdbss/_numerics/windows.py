"""Windows, and where their frames fall."""

from functools import lru_cache

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._types import Array

MIN_WINDOW, MAX_WINDOW = 16, 2**19
SINE, HANN = 1, 2  # window shapes, as powers of a half sine wave
_QUICK = np.outer(2 ** np.arange(2, 18), [4, 5, 6]).ravel()[:-2]


@lru_cache(maxsize=16)
def windows(window: int, hop: int, shape: int = HANN) -> tuple[Array, Array]:
    """A periodic window and its dual."""
    taper = np.sin(np.pi * np.arange(window) / window) ** shape
    phase = np.arange(window) % hop
    return taper, taper / np.bincount(phase, taper**2)[phase]


def window_for(seconds: float, sample_rate: float) -> int:
    """The window nearest to a duration among those with a quick FFT and a whole quarter hop."""
    return int(_QUICK[np.abs(np.log(_QUICK / (seconds * sample_rate))).argmin()])


def window_within(seconds: float, sample_rate: float) -> int:
    """The longest of those windows that fits in a duration."""
    return int(_QUICK[seconds * sample_rate + 1e-6 >= _QUICK].max())


def low_delay_windows(window: int, span: int, hop: int) -> tuple[Array, Array]:
    """A window that rises slowly and falls fast, and a dual that covers its last ``span``."""
    fall = span // 2
    rising = windows(2 * (window - fall), hop, SINE)[0][: window - fall]
    taper = np.concatenate([rising, windows(span, hop, SINE)[0][fall:]])
    dual = np.zeros(window)
    dual[-span:] = windows(span, hop, HANN)[0] * hop / fall / np.maximum(taper[-span:], 1e-9)
    return taper, dual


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
