"""Decide which channels are microphones, and balance them for estimation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fdbss._chain.idt.images import spatial_covariance
from fdbss._chain.recording.processed import processed_channels
from fdbss._chain.speech.listening import FRAME_SECONDS, listen_to_blocks
from fdbss._chain.transform.stft import stft
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.algebra import TINY, evenly_spread, squared
from fdbss._numerics.loudness import frame_energy
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._numerics.windows import window_for
from fdbss._types import Array, Audio

_COPY_RESIDUAL = 10 ** (-50 / 10)  # microphones 1 cm apart still differ by about -35 dB
_FAINT = 10 ** (-30 / 20)
_DEAD = 1e-12
_ALONE, _TALKER_SECONDS = 10 ** (20 / 10), 1  # how far ahead of all others, and for how long
_UNRELATED = 0.1  # coherence with the loudest channel, where that has its power


@dataclass(frozen=True, eq=False)
class Subarray:
    """The microphones that guided source separation works on."""

    channels: Array
    spread: Array  # (all channels, modelled): each channel from the balanced modelled ones

    @property
    def gains(self) -> Array:
        return np.asarray(self.spread[self.channels, np.arange(len(self.channels))], np.float32)

    def take(self, audio: Audio) -> Audio:
        taken: Array = audio[self.channels]
        taken /= self.gains[:, None]
        return taken

    def taps_for_all_channels(self, taps: Array) -> Array:
        """Turn filters between balanced microphones into filters between recorded channels.

        Both are ``(talkers, out, in, length)``.
        """
        channels = len(self.spread)
        result = np.zeros((len(taps), channels, channels, taps.shape[-1]), np.float32)
        for channel, source in np.argwhere(self.spread):
            gains = (self.spread[channel, source] / self.gains).astype(np.float32)
            result[:, channel, self.channels] = taps[:, source] * gains[:, None]
        return result


@dataclass(frozen=True, eq=False)
class Microphones:
    kept: list[int]
    rms: Array  # of the kept channels
    spread: Array  # (channels, kept): each channel from the balanced kept ones
    left_out: dict[int, str]  # and why, for the channels that the user did not leave out

    @property
    def notes(self) -> list[str]:
        return [
            f"Channel {c + 1} {why} and was left out." for c, why in sorted(self.left_out.items())
        ]

    @property
    def why_mono(self) -> tuple[str, str]:
        """If one is kept: the cause, and how to come by two."""
        if len(self.spread) == 1:
            remedy = "if each has its own file, pass --mic A.wav --mic B.wav"
            return "The recording is mono (one channel)", remedy
        if np.count_nonzero(self.spread) > 1:
            remedy = "use the original recording, not a mixdown"
            return "The channels are identical copies of one mono signal", remedy
        cause = f"Only one channel is live (channel {self.kept[0] + 1})"
        return cause, "check the other microphone's cable and gain"

    def modelled(self, reference: int) -> Subarray:
        chosen = few_enough_to_model(np.arange(len(self.kept)), reference)
        return Subarray(np.array(self.kept)[chosen], self.spread[:, chosen])

    def only(self, microphone: int) -> Subarray:
        return Subarray(np.array([self.kept[microphone]]), self.spread[:, [microphone]])

    def balanced(self, audio: Audio) -> Audio:
        kept = audio[self.kept]
        return np.asarray((kept - kept.mean(axis=1, keepdims=True)) / self.rms[:, None], np.float32)

    def stand_in_for(self, channel: int) -> int:
        """The kept microphone that carries this channel's sound."""
        if not self.spread[channel].any():
            why = self.left_out.get(channel, "is not among the channels")
            raise FdbssError(
                f"Microphone {channel + 1} {why}, so it cannot be the reference. "
                f"Set reference-mic to {self.kept[0] + 1}, or leave it out."
            )
        return int(np.abs(self.spread[channel]).argmax())

    def taps_for_all_channels(self, taps: Array) -> Array:
        return Subarray(np.array(self.kept), self.spread).taps_for_all_channels(taps)


def find_microphones(
    audio: Audio, sample_rate: int, chosen: Sequence[int] | None = None, dead: Sequence[int] = ()
) -> Microphones:
    """Drop unused, duplicated and processed channels. One may be all that is left.

    Channels that are ``chosen``, counting from 1, are not suspected of being processed. Those
    that are ``dead``, counting from 0, count as silent.
    """
    covariance = np.atleast_2d(np.cov(audio, bias=True))
    rms = np.sqrt(covariance.diagonal())
    candidates = [c - 1 for c in chosen] if chosen else list(range(len(audio)))
    silent = np.zeros(len(audio), bool)
    among = audio[candidates] if chosen else audio
    silent[candidates] = _silent_channels(among, rms[candidates], sample_rate)
    for channel in np.flatnonzero(silent & (rms > _DEAD * rms.max())).tolist():
        silent[channel] = not _has_a_talker(audio, channel, np.flatnonzero(~silent), sample_rate)
    silent[list(dead)] = True
    left_out = dict.fromkeys(np.flatnonzero(silent).tolist(), "is silent")
    copies = copies_among(covariance, [c for c in candidates if not silent[c]])
    kept = [c for c in candidates if not silent[c] and c not in copies]
    spread = np.zeros(covariance.shape)
    spread[kept, kept] = rms[kept]
    for channel, (original, gain) in copies.items():
        spread[channel, original] = gain * rms[original]
        left_out[channel] = f"duplicates channel {original + 1}"
    if len(kept) > 2 and not chosen:
        balanced = audio[kept] / rms[kept, None].astype(np.float32)
        for index, why in processed_channels(balanced, sample_rate).items():
            if not _has_a_talker(balanced, index, np.delete(range(len(kept)), index), sample_rate):
                left_out[kept[index]] = f"is processed (it {why})"
        kept = [channel for channel in kept if channel not in left_out]
    if not kept:
        raise FdbssError("The chosen channels are silent. Choose others.")
    return Microphones(kept, rms[kept], spread[:, kept], left_out)


def checked_channels(name: str, chosen: Sequence[int], most: int) -> tuple[int, ...]:
    for channel in np.ravel(chosen).tolist():
        require_number(name, channel, 1, most, whole=True)
    distinct = len(set(chosen)) if np.ndim(chosen) == 1 else 0
    if distinct < 2 or distinct < len(chosen):
        raise FdbssError(f"{name} takes two or more different numbers, not {chosen}.")
    return tuple(map(int, chosen))


def few_enough_to_model(microphones: Array, reference: int) -> Array:
    """Of many microphones, some that are spread over the array, the reference among them."""
    chosen: Array = microphones[evenly_spread(len(microphones), MAX_MODELLED)]
    chosen[np.abs(chosen - reference).argmin()] = reference
    return chosen


def copies_among(covariance: Array, channels: Iterable[int]) -> dict[int, tuple[int, float]]:
    """For each channel that repeats an earlier one, which that is and at what gain."""
    power, copies = covariance.diagonal(), dict[int, tuple[int, float]]()
    for first, second in combinations(channels, 2):
        gain = covariance[first, second] / (power[first] or 1)
        unexplained = power[second] - gain * covariance[first, second]
        if first not in copies and unexplained < _COPY_RESIDUAL * power[second]:
            copies.setdefault(second, (first, float(gain)))
    return copies


def _has_a_talker(audio: Audio, channel: int, others: Array, sample_rate: int) -> bool:
    """Whether someone speaks there whom the others hardly hear, as on one side of a call."""
    energy = frame_energy(audio[[channel, *others]], round(FRAME_SECONDS * sample_rate))
    energy = energy / (np.quantile(energy, 0.99, axis=1, keepdims=True) + TINY)
    alone = energy[0] > _ALONE * energy[1:].max(axis=0, initial=0)
    if alone.sum() * FRAME_SECONDS < _TALKER_SECONDS:
        return False
    speaks = listen_to_blocks([audio[[channel]]], sample_rate).speaks
    return bool(np.sum(alone & np.resize(speaks, len(alone))) * FRAME_SECONDS >= _TALKER_SECONDS)


def _silent_channels(audio: Audio, rms: Array, sample_rate: int) -> Array:
    """An unused input still hisses. Unlike a microphone at low gain, it hears no other channel."""
    dead: Array = rms <= _DEAD * rms.max()
    faint = ~dead & (rms < _FAINT * rms.max())
    if not faint.any():
        return dead
    window = window_for(min(0.128, audio.shape[1] / sample_rate / 32), sample_rate)
    balanced = audio / np.where(dead, 1, rms)[:, None].astype(np.float32)
    covariance = spatial_covariance(stft(balanced, window, window // 2))[2:]
    power = covariance.diagonal(axis1=1, axis2=2).real
    coherence = squared(covariance) / (power[:, :, None] * power[:, None] + TINY)
    loudest = rms.argmax()
    shared = np.average(coherence[:, loudest], axis=0, weights=power[:, loudest] + TINY)
    return np.asarray(dead | (faint & (shared < _UNRELATED)))
