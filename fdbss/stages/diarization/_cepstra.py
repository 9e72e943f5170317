"""Describe each moment of a recording by its voice: mel cepstra (Davis and Mermelstein, 1980).

The bands are narrow enough to resolve the lowest harmonics, so the cepstra hold the pitch too.
"""

from functools import lru_cache

import numpy as np

from fdbss._numerics.algebra import TINY, evenly_spread, total_power
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import windows
from fdbss._types import Array, Audio
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.following import Bands

CEPSTRA = 32


def mel_cepstra(audio: Audio, bands: Bands) -> tuple[Array, Array]:
    """``(frames, CEPSTRA)`` for the frames that hold speech, and their seconds."""
    window, hop = bands.window // 2, bands.window // 4
    filters, cosines = _transforms(window, bands.sample_rate)
    framing = Framing(*windows(window, hop), hop, hop, by_frame=True)
    heard = audio[evenly_spread(len(audio), tuned.VOICE_MICROPHONES)]
    heard /= max(heard.max(), -heard.min()) + TINY
    cells = framing.forward(heard, framing.frames_for(audio.shape[1]), len(filters))
    power = total_power(cells) @ filters
    usual = power.mean(axis=0) + TINY
    level = 20 * np.log10(np.sqrt(power / usual).mean(axis=1) + 1e-9)
    quiet, loud = np.quantile(level, [0.05, 0.95])
    speech = np.flatnonzero(level > max(loud - tuned.SPEECH_DB, quiet + 0.3 * (loud - quiet)))
    cepstra = np.log(power[speech] + tuned.MEL_FLOOR * usual) @ cosines
    return cepstra, speech * hop / bands.sample_rate


@lru_cache(maxsize=4)
def _transforms(window: int, sample_rate: int) -> tuple[Array, Array]:
    """Triangular mel filters, and the cosines but for the constant one, which is the level."""
    top = min(tuned.MEL_HZ[1], 0.45 * sample_rate)
    mels = np.log1p(np.arange(0, top, sample_rate / window) / 700)
    lowest, highest, count = np.log1p(tuned.MEL_HZ[0] / 700), np.log1p(top / 700), tuned.MEL_BANDS
    centres, step = np.linspace(lowest, highest, count + 2, retstep=True)
    filters = np.maximum(0, 1 - np.abs(mels[:, None] - centres[1:-1]) / step)
    cosines = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, np.arange(CEPSTRA) + 1))
    return filters.astype(np.float32), (cosines * (2 / count) ** 0.5).astype(np.float32)
