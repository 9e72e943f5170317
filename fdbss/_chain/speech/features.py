"""What the network hears: log mel bands, over the level of the second around them."""

from functools import cache

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, total_power
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import windows
from fdbss._types import Array, Audio

# The weights were trained on these, so none can change alone.
RATE, WINDOW, HOP, BANDS = 16000, 512, 256, 64
_HERTZ = (60, 7200)
_LEVEL_FRAMES = 63
_FLOOR = 3e-4  # of the mean band


def log_mels(audio: Audio) -> tuple[Array, Array]:
    """``(frames, BANDS)`` for audio at ``RATE``, whose channels' powers are added; and for every
    fourth frame, the log of the level that was taken out, over its greatest.

    Frame t is centred on t hops. No gain changes the result.
    """
    framing = Framing(*windows(WINDOW, HOP), HOP, WINDOW // 2, by_frame=True)
    audio = np.asarray(audio / (max(audio.max(), -audio.min()) or 1), np.float32)
    spectra = framing.forward(audio, -(-audio.shape[1] // HOP), len(_mel_filters()))
    power = total_power(spectra) @ _mel_filters()
    level = moving_sum(power.mean(axis=1, keepdims=True), _LEVEL_FRAMES) / _LEVEL_FRAMES
    relative = level[::4] / (level.max() + TINY)
    return np.log(power / (level + TINY) + _FLOOR), np.log(relative + _FLOOR**1.5)


@cache
def _mel_filters() -> Array:
    """Triangles, weighted up with frequency so that rumble does not set the level."""
    hertz = np.arange(0, _HERTZ[1], RATE / WINDOW)[:, None]
    lowest, highest = np.log1p(np.divide(_HERTZ, 700))
    centres, step = np.linspace(lowest, highest, BANDS + 2, retstep=True)
    triangles = np.maximum(0, 1 - np.abs(np.log1p(hertz / 700) - centres[1:-1]) / step)
    return np.asarray(triangles * hertz**2 / (hertz**2 + 400**2), np.float32)
