"""Bursts: knocks, slams, coughs and handling noise, which would otherwise own the estimate."""

import numpy as np

from fdbss._chain.idt.images import spatial_covariance
from fdbss._chain.transform.stft import stft
from fdbss._numerics.algebra import TINY, moving_sum, squared
from fdbss._numerics.fourier import Framing
from fdbss._numerics.loudness import frame_energy, loud_level, per_sample
from fdbss._numerics.windows import SINE, window_for
from fdbss._recording import true_runs
from fdbss._types import Array, Audio

_FRAME_SECONDS = 0.032  # about the length of a burst
# A thump or a click may stand out in one band only.
_BAND_EDGES_HZ = (0, 200, 600, 1500, 3500, 8000)
_FAR_LOUDER = 10 ** (12 / 10)  # than loud speech, over all bands
_LOUDER = 10 ** (10 / 10)  # or in three of them
_RINGS = 10 ** (17 / 10)  # the least that fixed filters ring on
_RINGING_FRAMES = 10  # that a burst lasts in a room
_FADE_FRAMES = 3  # either side of a burst
_ONE_SIDED = 10 ** (7 / 10)  # one microphone over the next, for a run to be looked at
_ONLY_ONE = 10 ** (11 / 10)  # and for it to pass the filters by
_UNRELATED = 0.2  # the coherence under which it is that microphone's own
_MOST = 0.35  # of the frames; more than that is the recording's nature


def without_bursts(audio: Audio, sample_rate: int) -> tuple[Audio, float]:
    """The audio with its bursts faded to digital silence, and how many seconds they took."""
    window = window_for(2 * _FRAME_SECONDS, sample_rate)
    edges = np.unique(np.minimum(np.array(_BAND_EDGES_HZ) * window // sample_rate, window // 2))
    framing = Framing.of(window, window // 2, SINE, by_frame=True)
    cells = squared(framing.forward(audio, framing.frames_for(audio.shape[1]), int(edges[-1])))
    power = np.add.reduceat(cells, edges[:-1], axis=2).transpose(2, 0, 1)
    power = np.concatenate([power.sum(axis=0, keepdims=True), power])
    live, sounding = _live(power[0])
    if len(live) < 2:
        return audio, 0.0
    power = power[:, live]
    burst = _far_louder(power, sounding)
    ratios = _over_typical(power, sounding)
    candidates = np.any(
        [_stands_alone(moving_sum(band.T, 3).T / 3, _ONE_SIDED) for band in ratios], axis=0
    )
    heard = audio if len(live) == len(audio) else audio[live]
    burst |= _unrelated(heard, candidates & ~burst, framing.hop, sample_rate)
    if not burst.any() or burst.sum() > _MOST * sounding.sum():
        return audio, 0.0
    # These frames are centred on whole hops, and the gains' on the middles between those.
    clear = moving_sum((burst[1:] | burst[:-1]) * 1, 3) == 0
    gains = per_sample(clear[None], framing.hop, audio.shape[1])[0]
    return audio * gains, float(np.sum(gains < 0.5)) / sample_rate


def burst_gains(audio: Audio, sample_rate: int, loud: float) -> Array | None:
    """Gains ``(samples,)`` that fade out bursts, on which filters would ring; ``None`` if none.

    ``loud`` is the power of the recording's loud speech, summed over the channels.
    """
    hop = window_for(_FRAME_SECONDS, sample_rate)
    power = frame_energy(audio, hop)
    live, sounding = _live(power)
    if len(live) < 2:
        return None
    bursts = _with_ringing(power.sum(axis=0) / (hop * loud * _RINGS + TINY**2), 2 / _RINGS, 0)
    alone = _stands_alone(_over_typical(power[live], sounding), _ONLY_ONE)
    if alone.any() and alone.mean() < _MOST / 2:
        bursts |= _unrelated(audio[live], moving_sum(alone * 1, 7) > 0, hop, sample_rate)
    if not bursts.any():
        return None
    # Slowly, since the filters would ring on a sharp edge too.
    gains = (moving_sum(bursts * 1, 2 * _FADE_FRAMES + 1) == 0) * 1.0
    gains = moving_sum(moving_sum(gains, _FADE_FRAMES), _FADE_FRAMES) / _FADE_FRAMES**2
    return np.asarray(per_sample(gains[None], hop, audio.shape[1])[0])


def _live(power: Array) -> tuple[Array, Array]:
    """The channels that carry sound, and the frames that do."""
    sounding = power.max(axis=0) > 1e-12 * power.max()
    if sounding.sum() * _FRAME_SECONDS < 1:
        return np.zeros(0, int), sounding
    typical = np.median(power[:, sounding], axis=1)
    return np.flatnonzero(typical > 1e-10 * typical.max()), sounding


def _over_typical(power: Array, sounding: Array) -> Array:
    ranked = np.sort(power[..., sounding])
    return np.asarray(power / (ranked[..., ranked.shape[-1] * 2 // 3, None] + TINY))


def _far_louder(power: Array, sounding: Array) -> Array:
    """Frames far above the loud speech, with their ringing. The first band is the whole."""
    count, second = int(sounding.sum()), round(1 / _FRAME_SECONDS)
    # Speech may fill little of a recording, but it lasts longer than bursts do.
    loud = loud_level(power[..., sounding], max(2 * second, count // 25), 1 / 7)[..., None]
    whole, *bands = (power / (loud + 1e-6 * loud[0] + TINY)).max(axis=1)
    *_, third, second_highest, _ = np.sort(bands, axis=0)
    # A loud "sh" has nothing below 1500 Hz.
    bar = np.where(np.max(bands[:3], axis=0) < 1, _RINGS, _FAR_LOUDER)
    level = np.max([whole / bar, np.sqrt(third * second_highest) / _LOUDER], axis=0)
    return _with_ringing(level, 0.15, _RINGING_FRAMES)


def _with_ringing(level: Array, edge: float, frames: int) -> Array:
    """The runs above ``edge`` that exceed one, and up to that many ``frames`` after each."""
    burst = np.zeros(len(level), bool)
    for start, stop in true_runs(level > edge) if level.max() > 1 else ():
        if level[start:stop].max() > 1:
            burst[start : stop + min(stop - start, frames)] = True
    return burst


def _stands_alone(ratios: Array, margin: float) -> Array:
    top, second = np.sort(ratios, axis=0)[:-3:-1]
    return np.asarray(top > margin * np.maximum(second, 0.7))


def _unrelated(audio: Audio, candidates: Array, hop: int, sample_rate: int) -> Array:
    """Those runs of frames in which what one microphone has over the others is not their sound."""
    confirmed = np.zeros(len(candidates), bool)
    if not 0 < candidates.mean() < _MOST:
        return confirmed
    scale = 1 / (np.quantile(np.abs(audio[:, ::16]), 0.7, axis=1, keepdims=True) + TINY)
    for start, stop in true_runs(candidates):
        chunk = audio[:, max(0, start - 1) * hop : stop * hop] * scale.astype(float)
        confirmed[start:stop] = _is_one_sided(chunk, sample_rate)
    # Where talkers often favour one microphone, such a run is more likely one of them.
    return confirmed & (np.mean(candidates & ~confirmed) < _MOST / 5)


def _is_one_sided(chunk: Audio, sample_rate: int) -> bool:
    window = window_for(np.clip(chunk.shape[1] / sample_rate / 10, 0.012, 0.064), sample_rate)
    peak = np.abs(chunk).max(initial=0) + TINY
    covariance = spatial_covariance(stft(chunk / peak, window, window // 2))
    power = covariance.diagonal(axis1=1, axis2=2).real + TINY
    loudest = power.sum(axis=0).argmax()
    own = power[:, loudest]
    coherence = squared(covariance[:, loudest]) / (power * own[:, None])
    excess = np.maximum(own - 3 * np.delete(power, loudest, 1).max(axis=1), 0)
    shared = np.delete(np.average(coherence, axis=0, weights=excess + TINY), loudest)
    return bool(excess.sum() > 0.3 * own.sum() and shared.max() < _UNRELATED)
