"""Run filters over a recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdbss._numerics.windows import window_for
from fdbss._pipeline.input.bursts import knock_gains
from fdbss._pipeline.input.levels import Levels, where_sounding, without_offset
from fdbss._pipeline.input.silence import digital_silence
from fdbss._pipeline.input.survey import coverage
from fdbss._pipeline.output.filters import Filters, Following
from fdbss._pipeline.output.pieces import Cutting, processed
from fdbss._recording import Recording
from fdbss._types import Array
from fdbss.stages.diarization import Guide
from fdbss.stages.following import Bands, follow, gate, per_sample, talker_shares
from fdbss.stages.transform import Convolver, soft_mask

_MASK_SECONDS = 0.064
_BLOCK_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Plan:
    """Filters, with all else that is needed to run them over one recording."""

    filters: Filters
    levels: Levels
    guide: Guide | None  # for following


def render(
    recording: Recording, plan: Plan, *, images: bool, task: str = "separating"
) -> Iterator[Array]:
    """Blocks ``(sources, microphones, samples)``: every microphone, or the reference alone.

    The sources are the talkers, and after them the noise if that is taken out.
    """
    renderer = _Renderer(recording, plan, images)
    return processed(recording.blocks(task), renderer.cutting(), renderer)


class _Renderer:
    def __init__(self, recording: Recording, plan: Plan, images: bool) -> None:
        filters = plan.filters
        self._filters, self._levels, self._guide = filters, plan.levels, plan.guide
        self._channels, self._gaps = recording.channels, recording.gaps
        self._talkers, reference = len(filters.taps), filters.reference_mic - 1
        self._heard_at = slice(None) if images else slice(reference, reference + 1)
        self._reference = reference if images else 0
        self._window = window_for(_MASK_SECONDS, filters.sample_rate)
        self._share = filters.following.share if filters.following else 0.0
        self._convolve = Convolver(filters.taps[:, self._heard_at]) if self._share < 1 else None

    def cutting(self) -> Cutting:
        # Pieces start on whole windows, so that the mask's and the gate's frames fall alike in all.
        window, rate = self._window, self._filters.sample_rate
        margin = (self._filters.taps.shape[-1] // 2 // window + 3) * window
        if self._filters.following or not self._convolve:
            return Cutting.for_following(self._levels.samples, rate, self._channels, margin)
        batch = 8 * self._convolve.step
        step = max(1, _BLOCK_VALUES // self._channels // batch) * batch - 2 * margin
        return Cutting(self._levels.samples, max(4 * margin, step // window * window), margin)

    def __call__(self, recorded: Array, first: int) -> Array:
        filters, levels, heard_at = self._filters, self._levels, self._heard_at
        audio = without_offset(recorded, levels)
        separable = self._separable(audio, first)
        output = self._separated(separable, first)
        talkers = output[: self._talkers]
        if filters.mask:
            talkers[:] = soft_mask(talkers, self._window, reference=self._reference)
        if separable is not audio:
            talkers += (audio[heard_at] - separable[heard_at]) / self._talkers
        # The filters ring on into digital silence, where no talker can be.
        for start, stop in digital_silence(recorded, filters.sample_rate):
            output[..., start:stop] = 0
        # A tiny offset is part of the sound, and without it the talkers would not sum to it.
        offset = np.where(levels.offset_is_large, 0, levels.offset)[heard_at, None] / self._talkers
        talkers += offset.astype(np.float32) * where_sounding(recorded)
        return output

    def _separable(self, audio: Array, first: int) -> Array:
        """Without gaps and knocks, which are shared out equally instead."""
        rate, loud = self._filters.sample_rate, self._levels.loud
        knocks = knock_gains(audio, rate, loud) if self._filters.skip_knocks else None
        if knocks is not None:
            # A knock shifts the recording's mean, and filters can have a large gain at 0 Hz.
            shift = audio @ knocks / max(1, knocks.sum())
            audio = (audio - shift[:, None]) * knocks
        covered = coverage(self._gaps, first, audio.shape[1], rate)
        return audio if covered is None else audio * covered

    def _separated(self, audio: Array, first: int) -> Array:
        following, hop = self._filters.following, self._window // 4
        if self._convolve is None:
            assert following is not None
            return self._followed(audio, first, following)
        fixed = self._convolve(audio)
        if self._filters.gate:
            fixed = gate(fixed, self._reference, self._filters.gate, hop)
        if following is None:
            return fixed
        output = self._followed(audio, first, following)
        if following.denoise:
            fixed -= self._shares(fixed) * output[-1]
        output[: self._talkers] += (1 - self._share) * (fixed - output[: self._talkers])
        return output

    def _followed(self, audio: Array, first: int, following: Following) -> Array:
        modelled, heard = following.modelled, audio[self._heard_at]
        spread, sources = modelled.spread[self._heard_at], self._talkers + following.denoise
        nearest = np.abs(spread).argmax(axis=1)
        mics = list(dict.fromkeys([nearest[self._reference], *nearest]))
        wanted = np.array([(source, mic) for mic in mics for source in range(sources)])
        assert self._guide is not None
        bands = Bands(self._filters.sample_rate)
        speaking = partial(self._guide.from_second, first / bands.sample_rate)
        rows = follow(modelled.take(audio), bands, speaking, following.anchors, wanted)
        output = np.empty((sources, *heard.shape), np.float32)
        for index, mic in enumerate(nearest):
            image = rows.reshape(len(mics), sources, -1)[mics.index(mic)]
            np.multiply(image, np.float32(spread[index, mic]), out=output[:, index])
        # What is left over is rounding, or all of a channel that the model leaves out.
        rest = heard - output.sum(axis=0)
        talkers = output[: self._talkers]
        talkers += (
            rest / self._talkers if spread.any(axis=1).all() else self._shares(talkers) * rest
        )
        return output

    def _shares(self, talkers: Array) -> Array:
        hop = self._window // 4
        shares = talker_shares(talkers[:, self._reference], hop)
        return per_sample(shares, hop, talkers.shape[2])[:, None]
