"""Know the people of a version 3 filter file, which holds their mean mel cepstra.

The numbers here are those that such files were made with.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.stored.people import People
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import TINY, evenly_spread, shares_of, squared, total_power
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import windows
from fdbss._types import Array, Audio

CEPSTRA = 32
_MEL_BANDS, _MEL_HZ, _MICROPHONES = 64, (50, 7000), 4
_MEL_FLOOR = 3e-3  # of a band's mean power
_SPEECH_DB = 26  # under the loud frames
_PER_COSINE = 7  # a squared distance, on the scale of the embeddings' likeness


@dataclass(frozen=True, eq=False)
class PeopleByCepstra(People):
    cepstra: Array = field(kw_only=True)  # (talkers, CEPSTRA)

    def likeness(self, diarization: Diarization, analysis: Analysis, excerpt: Audio) -> Array:
        return _cepstral_likeness(excerpt, analysis, diarization, self.cepstra)

    def regrouped(self, members: Array, names: Sequence[str]) -> People:
        return replace(self, cepstra=self.cepstra[members.argmax(axis=1)])

    def arrays(self) -> dict[str, Array]:
        return {"cepstra": self.cepstra}


def _cepstral_likeness(
    excerpt: Audio, analysis: Analysis, diarization: Diarization, known: Array
) -> Array:
    """``(talkers, known)``, by distances that are whitened by the spread within segments."""
    bands, segments = analysis.bands, diarization.segments
    cepstra, seconds = _mel_cepstra(analysis.modelled.take(analysis.only_speech(excerpt)), bands)
    frames = np.arange(len(analysis.seconds))
    seconds = np.interp(seconds / bands.frame_seconds, frames, analysis.seconds)
    segment = np.searchsorted(segments.start, seconds, "right") - 1
    inside = (segment >= 0) & (seconds < segments.end[segment])
    cepstra, segment = cepstra[inside], segment[inside]
    within = np.unique(segment)[:, None] == segment
    residuals = cepstra - within.T @ (shares_of(within, axis=1) @ cepstra)
    spread = residuals.T @ residuals / max(1, len(residuals))
    spread += (np.trace(spread) / CEPSTRA / (1 + len(residuals) / 10) + 1e-6) * np.eye(CEPSTRA)
    means = shares_of(diarization.members[:, segment] + 1e-6, axis=1) @ cepstra
    apart = (means[:, None] - known) @ np.linalg.inv(np.linalg.cholesky(spread)).T
    return np.asarray(-squared(apart).sum(axis=2) / _PER_COSINE)


def _mel_cepstra(audio: Audio, bands: Bands) -> tuple[Array, Array]:
    """``(frames, CEPSTRA)`` for the frames that hold speech, and their seconds."""
    window, hop = bands.window // 2, bands.window // 4
    filters, cosines = _transforms(window, bands.sample_rate)
    framing = Framing(*windows(window, hop), hop, hop, by_frame=True)
    heard = audio[evenly_spread(len(audio), _MICROPHONES)]
    heard /= max(heard.max(), -heard.min()) + TINY
    cells = framing.forward(heard, framing.frames_for(audio.shape[1]), len(filters))
    power = total_power(cells) @ filters
    usual = power.mean(axis=0) + TINY
    level = 20 * np.log10(np.sqrt(power / usual).mean(axis=1) + 1e-9)
    quiet, loud = np.quantile(level, [0.05, 0.95])
    speech = np.flatnonzero(level > max(loud - _SPEECH_DB, quiet + 0.3 * (loud - quiet)))
    cepstra = np.log(power[speech] + _MEL_FLOOR * usual) @ cosines
    return cepstra, speech * hop / bands.sample_rate


@lru_cache(maxsize=4)
def _transforms(window: int, sample_rate: int) -> tuple[Array, Array]:
    """Triangular mel filters, and the cosines but for the constant one, which is the level."""
    top = min(_MEL_HZ[1], 0.45 * sample_rate)
    mels = np.log1p(np.arange(0, top, sample_rate / window) / 700)
    lowest, highest, count = np.log1p(_MEL_HZ[0] / 700), np.log1p(top / 700), _MEL_BANDS
    centres, step = np.linspace(lowest, highest, count + 2, retstep=True)
    filters = np.maximum(0, 1 - np.abs(mels[:, None] - centres[1:-1]) / step)
    cosines = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, np.arange(CEPSTRA) + 1))
    return filters.astype(np.float32), (cosines * (2 / count) ** 0.5).astype(np.float32)
