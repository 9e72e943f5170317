"""Decide which channels are microphones, and level them for estimation."""

from dataclasses import dataclass

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.windows import window_for
from fdbss._types import Array
from fdbss.stages import spatial_covariance, stft

_COPY_RESIDUAL = 10 ** (-50 / 10)  # microphones 1 cm apart still differ by about -35 dB
_FAINT = 10 ** (-30 / 20)
_DEAD = 1e-12
_UNRELATED = 0.1  # coherence with the loudest channel, where that has its power
_TWO_MICROPHONES = "Separation needs two or more microphones at different places"


@dataclass(frozen=True, eq=False)
class Microphones:
    kept: list[int]
    rms: Array  # of the kept channels
    spread: Array  # (channels, kept): each channel from the levelled kept ones
    notes: list[str]

    def levelled(self, audio: Array) -> Array:
        kept = audio[self.kept]
        return np.asarray((kept - kept.mean(axis=1, keepdims=True)) / self.rms[:, None], np.float32)

    def stand_in_for(self, channel: int) -> int:
        """The kept microphone that carries this channel's sound."""
        if not self.spread[channel].any():
            raise FdbssError(
                f"Microphone {channel + 1} is silent, so it cannot be the reference. "
                f"Set reference-mic to {self.kept[0] + 1}, or leave it out."
            )
        return int(np.abs(self.spread[channel]).argmax())

    def taps_for_all_channels(self, taps: Array) -> Array:
        """Turn filters between levelled microphones into filters between recorded channels."""
        channels = len(self.spread)
        result = np.zeros((len(taps), channels, channels, taps.shape[-1]), np.float32)
        for channel, source in np.argwhere(self.spread):
            gains = (self.spread[channel, source] / self.rms).astype(np.float32)
            result[:, channel, self.kept] = taps[:, source] * gains[:, None]
        return result


def find_microphones(audio: Array, sample_rate: int) -> Microphones:
    """Drop a recorder's unused and duplicated channels. Refuse if fewer than two are left."""
    covariance = np.cov(audio, bias=True)
    rms = np.sqrt(covariance.diagonal())
    silent = _silent_channels(audio, rms, sample_rate)
    kept: list[int] = []
    spread = np.zeros(covariance.shape)
    notes = []
    for channel in range(len(audio)):
        if silent[channel]:
            notes.append(f"Channel {channel + 1} is silent and was left out.")
            continue
        similarity = covariance[channel, kept] / (rms[channel] * rms[kept])
        copies = np.flatnonzero(1 - similarity**2 < _COPY_RESIDUAL)
        if len(copies):
            spread[channel, copies[0]] = rms[channel] * similarity[copies[0]]
            original = kept[copies[0]] + 1
            notes.append(f"Channel {channel + 1} duplicates channel {original} and was left out.")
        else:
            spread[channel, len(kept)] = rms[channel]
            kept.append(channel)
    if len(kept) < 2:
        if np.count_nonzero(~silent) > 1:
            raise FdbssError(
                f"The channels are identical copies of one mono signal. {_TWO_MICROPHONES}; "
                "use the original recording, not a mixdown."
            )
        raise FdbssError(
            f"Only one channel is live (channel {kept[0] + 1}); the rest are silent. "
            f"{_TWO_MICROPHONES}; check the other microphone's cable and gain."
        )
    return Microphones(kept, rms[kept], spread[:, : len(kept)], notes)


def refuse_mono(channels: int) -> None:
    if channels == 1:
        raise FdbssError(
            f"The recording is mono (one channel). {_TWO_MICROPHONES}; "
            "if each has its own file, pass --mic A.wav --mic B.wav."
        )


def _silent_channels(audio: Array, rms: Array, sample_rate: int) -> Array:
    """An unused input still hisses. Unlike a microphone at low gain, it hears no other channel."""
    dead: Array = rms <= _DEAD * rms.max()
    faint = ~dead & (rms < _FAINT * rms.max())
    if not faint.any():
        return dead
    window = window_for(min(0.128, audio.shape[1] / sample_rate / 32), sample_rate)
    levelled = audio / np.where(dead, 1, rms)[:, None].astype(np.float32)
    covariance = spatial_covariance(stft(levelled, window, window // 2))[2:]
    power = covariance.diagonal(axis1=1, axis2=2).real
    coherence = squared(covariance) / (power[:, :, None] * power[:, None] + TINY)
    loudest = rms.argmax()
    shared = np.average(coherence[:, loudest], axis=0, weights=power[:, loudest] + TINY)
    return np.asarray(dead | (faint & (shared < _UNRELATED)))
