"""Run filters over a recording."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fdbss._numerics.algebra import evenly_spread
from fdbss._numerics.loudness import per_sample
from fdbss._numerics.windows import window_for
from fdbss._pipeline.input.bursts import knock_gains
from fdbss._pipeline.input.dropouts import mended, spans_of
from fdbss._pipeline.input.levels import Levels, where_sounding, without_offset
from fdbss._pipeline.input.silence import digital_silence
from fdbss._pipeline.input.survey import coverage
from fdbss._pipeline.output.chunks import Cutting, map_chunks
from fdbss._pipeline.output.corrections import Corrections
from fdbss._pipeline.output.filters import Filters, Following, taken_out
from fdbss._recording import Recording, true_runs
from fdbss._types import Array, Audio, Images
from fdbss.stages.dereverberation import late_reverberation
from fdbss.stages.diarization import Guide
from fdbss.stages.following import Bands, follow, gate, in_overlaps, talker_shares
from fdbss.stages.speech import FRAME_SECONDS, at_times
from fdbss.stages.transform import Convolver, soft_mask

_MASK_SECONDS = 0.064
_BLOCK_VALUES = 2**21
_PREDICTING_MICROPHONES = 3
_INTERLUDE_SECONDS = 3  # longer than a laugh, which should stay with its talker


@dataclass(frozen=True, eq=False)
class Plan:
    """Filters, with all else that is needed to run them over one recording."""

    filters: Filters
    levels: Levels
    guide: Guide | None  # for following
    heard: Array = field(default_factory=lambda: np.ones(1, int))  # as in the analysis
    corrections: Corrections = field(default_factory=Corrections)
    long_filters: bool = False  # whether the taps take over from following in the overlaps


def render(
    recording: Recording, plan: Plan, *, images: bool, task: str = "separating"
) -> Iterator[Images]:
    """Blocks ``(sources, microphones, samples)``: every microphone, or the reference alone.

    The sources are the talkers, and after them the noise and the reverberation if those are taken
    out.
    """
    renderer = _Renderer(recording, plan, images)
    blocks = mended(recording.blocks(task), plan.levels.dropouts, recording.sample_rate)
    return map_chunks(blocks, renderer.cutting(), renderer)


class _Renderer:
    def __init__(self, recording: Recording, plan: Plan, images: bool) -> None:
        filters = plan.filters
        self._filters, self._levels, self._guide = filters, plan.levels, plan.guide
        self._heard, self._corrections = plan.heard, plan.corrections
        self._channels, self._gaps = recording.channels, recording.gaps
        self._talkers, reference = len(filters.taps), filters.reference_mic - 1
        mics = _predicting_microphones(filters) if filters.dereverb else [reference]
        self._heard_at: slice | list[int] = slice(None) if images else mics
        self._predicting = mics if images else list(range(len(mics)))
        self._reference = self._predicting[0]
        self._wanted = slice(None if images else 1)
        self._window = window_for(_MASK_SECONDS, filters.sample_rate)
        self._share = filters.following.share if filters.following else 0.0
        fixed = self._share < 1 or plan.long_filters
        self._convolve = Convolver(filters.taps[:, self._heard_at]) if fixed else None
        # Fixed filters would raise music from a third direction, and ring with it into the talk.
        spared = self._share < 1 and filters.skip_knocks and "noise" not in taken_out(filters)
        self._interludes = _interludes(plan.heard, filters.sample_rate) if spared else []

    def cutting(self) -> Cutting:
        # Chunks start on whole windows, so that the mask's and the gate's frames fall alike in all.
        window, rate = self._window, self._filters.sample_rate
        margin = (self._filters.taps.shape[-1] // 2 // window + 3) * window
        if self._filters.following or self._filters.dereverb or not self._convolve:
            return Cutting.for_following(self._levels.samples, rate, self._channels, margin)
        batch = 8 * self._convolve.step
        step = max(1, _BLOCK_VALUES // self._channels // batch) * batch - 2 * margin
        return Cutting(self._levels.samples, max(4 * margin, step // window * window), margin)

    def __call__(self, recorded: Audio, first: int) -> Images:
        filters, levels = self._filters, self._levels
        heard_at = np.arange(self._channels)[self._heard_at][self._wanted]
        audio = without_offset(recorded, levels)
        rate, samples = filters.sample_rate, audio.shape[1]
        placed = coverage(spans_of(levels.dropouts), first, samples, rate)
        whole = audio if placed is None else audio * placed
        separable = self._separable(whole, first)
        output = self._separated(separable, first)
        output = self._dereverberated(output) if filters.dereverb else output
        talkers = output[: self._talkers]
        if filters.mask:
            talkers[:] = soft_mask(talkers, self._window, reference=self._reference)
        if separable is not whole:
            talkers += (whole[heard_at] - separable[heard_at]) / self._talkers
        if whole is not audio:
            talkers += (audio[heard_at] - whole[heard_at]) * self._by_voice(first, samples)[:, None]
        for giver, taker, share in self._corrections.moves(first, samples, rate):
            talkers[taker] += (moved := share * talkers[giver])
            talkers[giver] -= moved
        # The filters ring on into digital silence, where no talker can be.
        for start, stop in digital_silence(recorded, rate):
            output[..., start:stop] = 0
        # A tiny offset is part of the sound, and without it the talkers would not sum to it.
        offset = np.where(levels.offset_is_large, 0, levels.offset)[heard_at, None] / self._talkers
        talkers += offset.astype(np.float32) * where_sounding(recorded)
        return output

    def _dereverberated(self, separated: Images) -> Images:
        output = np.concatenate([separated[:, self._wanted], 0 * separated[:1, self._wanted]])
        for image, early in zip(separated, output[: self._talkers], strict=False):
            late = late_reverberation(image[self._predicting], early, self._filters.sample_rate)
            early -= late
            output[-1] += late
        return output

    def _separable(self, audio: Audio, first: int) -> Audio:
        """Without gaps, knocks and interludes, which are shared out equally instead."""
        rate, loud = self._filters.sample_rate, self._levels.loud
        knocks = knock_gains(audio, rate, loud) if self._filters.skip_knocks else None
        if knocks is not None:
            # A knock shifts the recording's mean, and filters can have a large gain at 0 Hz.
            shift = audio @ knocks / max(1, knocks.sum())
            audio = (audio - shift[:, None]) * knocks
        covered = coverage([*self._gaps, *self._interludes], first, audio.shape[1], rate)
        return audio if covered is None else audio * covered

    def _separated(self, audio: Audio, first: int) -> Images:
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
        talkers, weight = output[: self._talkers], np.array(1 - self._share, np.float32)
        if self._share == 1:
            weight = in_overlaps(talkers[:, self._reference], fixed[:, self._reference], hop)
            weight = weight * following.modelled.spread[self._heard_at].any(axis=1, keepdims=True)
        talkers += weight * (fixed - talkers)
        return output

    def _followed(self, audio: Audio, first: int, following: Following) -> Images:
        modelled, heard = following.modelled, audio[self._heard_at]
        spread, sources = modelled.spread[self._heard_at], self._talkers + following.denoise
        nearest = np.abs(spread).argmax(axis=1)
        mics = list(dict.fromkeys([nearest[self._reference], *nearest]))
        wanted = np.array([(source, mic) for mic in mics for source in range(sources)])
        rows = self._separated_rows(modelled.take(audio), first, following, wanted)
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

    def _separated_rows(
        self, audio: Audio, first: int, following: Following, wanted: Array
    ) -> Audio:
        """As :func:`follow` gives them."""
        assert self._guide is not None
        bands = Bands(self._filters.sample_rate)
        start = first / bands.sample_rate
        run = partial(
            follow,
            audio,
            bands,
            is_speech=lambda seconds: at_times(self._heard, start + seconds) > 0,
            changing_noise=following.denoise,
        )
        if len(audio) > 1:
            return run(partial(self._guide.from_second, start), following.means, wanted)
        # One microphone tells no places apart, so each moment goes whole to whoever speaks.
        noise = np.zeros((0, audio.shape[1]), np.float32)
        if following.denoise:
            rows = np.array([(0, 0), (1, 0)])
            noise = run(lambda x, _: np.ones(x.shape[:2]), following.means[:1], rows)[1:]
        gains = self._by_voice(first, audio.shape[1])
        return np.vstack([gains * (audio - noise.sum(axis=0)), noise])

    def _by_voice(self, first: int, samples: int) -> Array:
        """Gains ``(talkers, samples)`` that give each moment to whoever speaks, if known."""
        if self._guide is None:
            return np.full((self._talkers, 1), 1 / self._talkers, np.float32)
        bands = Bands(self._filters.sample_rate)
        return self._guide.gains(first / bands.sample_rate, samples, self._heard, bands)

    def _shares(self, talkers: Images) -> Array:
        hop = self._window // 4
        shares = talker_shares(talkers[:, self._reference], hop)
        return per_sample(shares, hop, talkers.shape[2])[:, None]


def _interludes(heard: Array, sample_rate: int) -> list[tuple[int, int]]:
    """The sample ranges of the long stretches without speech."""
    seconds = true_runs(heard == 0) * FRAME_SECONDS
    long = seconds[np.diff(seconds)[:, 0] > _INTERLUDE_SECONDS]
    return [(round(start * sample_rate), round(end * sample_rate)) for start, end in long]


def _predicting_microphones(filters: Filters) -> list[int]:
    """The reference, and then others that are spread over the array."""
    reference, model = filters.reference_mic - 1, filters.people or filters.following
    live = model.modelled.channels if model else np.flatnonzero(filters.taps.any(axis=(0, 1, 3)))
    others = np.roll(live, -int(np.abs(live - reference).argmin()))
    return [
        reference,
        *others[evenly_spread(len(live) + 1, _PREDICTING_MICROPHONES + 1)[1:-1]].tolist(),
    ]
