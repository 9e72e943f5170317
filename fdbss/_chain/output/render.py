"""Cut a recording into chunks, have each separated, and put back what was kept out of that."""

from collections.abc import Iterator

import numpy as np

from fdbss._chain.output.chunks import Cutting, map_chunks
from fdbss._chain.output.plan import Plan
from fdbss._chain.output.separator import Separator
from fdbss._chain.recording.bursts import burst_gains
from fdbss._chain.recording.dropouts import mended, spans_of
from fdbss._chain.recording.measurements import where_sounding, without_offset
from fdbss._chain.recording.silence import digital_silence
from fdbss._chain.recording.survey import coverage
from fdbss._recording import Recording
from fdbss._types import Audio, Images

_BLOCK_VALUES = 2**21


def render(
    recording: Recording, plan: Plan, *, images: bool, doubts: list[list[float]] | None = None
) -> Iterator[Images]:
    """Blocks ``(sources, microphones, samples)``: every microphone, or each source as it is given.

    The sources are the talkers, and after them the noise and the reverberation if those are taken
    out. The seconds (start, end) in which they may have changed outputs are added to ``doubts``.
    """
    elsewhere = plan.own_channels is not None and not images
    renderer = _Renderer(recording, plan, images or elsewhere, [] if doubts is None else doubts)
    blocks = mended(recording.blocks("separating"), plan.measured.dropouts, recording.sample_rate)
    chunks = map_chunks(blocks, renderer.cutting(), renderer)
    return (plan.as_heard(chunk)[:, None] for chunk in chunks) if elsewhere else chunks


class _Renderer:
    def __init__(
        self, recording: Recording, plan: Plan, images: bool, doubts: list[list[float]]
    ) -> None:
        self._plan, self._separator = plan, Separator(plan, images, doubts)
        self._channels, self._rate = recording.channels, recording.sample_rate
        self._heard_at = slice(None) if images else [plan.filters.reference_mic - 1]
        self._gaps = recording.gaps

    def cutting(self) -> Cutting:
        # Chunks start on whole windows, so that the mask's frames fall alike in all.
        filters, samples = self._plan.filters, self._plan.measured.samples
        window, convolve = self._separator.window, self._separator.convolve
        margin = (filters.taps.shape[-1] // 2 // window + 3) * window
        if filters.following or filters.dereverb or not convolve:
            return Cutting.for_gss(samples, self._rate, self._channels, margin)
        batch = 8 * convolve.step
        step = max(1, _BLOCK_VALUES // self._channels // batch) * batch - 2 * margin
        return Cutting(samples, max(4 * margin, step // window * window), margin)

    def __call__(self, audio: Audio, first: int) -> Images:
        measured, count, heard_at = (
            self._plan.measured,
            len(self._plan.filters.taps),
            self._heard_at,
        )
        rate, samples = self._rate, audio.shape[1]
        silences, sounding = digital_silence(audio, rate), where_sounding(audio)
        audio[:] = without_offset(audio, measured)  # in place, since a copy would raise the peak
        placed = coverage(spans_of(measured.dropouts), first, samples, rate)
        whole = audio if placed is None else audio * placed
        separable = self._separable(whole, first)
        output = self._separator(separable, first)
        talkers = output[:count]
        if separable is not whole:
            talkers += (whole[heard_at] - separable[heard_at]) / count
        if whole is not audio:
            gains = self._separator.by_voice(first, samples)
            talkers += (audio[heard_at] - whole[heard_at]) * gains[:, None]
        for giver, taker, share in self._plan.corrections.moves(first, samples, rate):
            talkers[taker] += (moved := share * talkers[giver])
            talkers[giver] -= moved
        # The filters ring on into digital silence, where no talker can be.
        for start, stop in silences:
            output[..., start:stop] = 0
        # A tiny offset is part of the sound, and without it the talkers would not sum to it.
        offset = np.where(measured.offset_is_large, 0, measured.offset)[heard_at, None] / count
        talkers += offset.astype(np.float32) * sounding
        return output

    def _separable(self, audio: Audio, first: int) -> Audio:
        """Without gaps and bursts, which are shared out equally instead."""
        plan = self._plan
        bursts = (
            burst_gains(audio, self._rate, plan.measured.loud) if plan.filters.skip_knocks else None
        )
        if bursts is not None:
            # A burst shifts the recording's mean, and filters can have a large gain at 0 Hz.
            shift = audio @ bursts / max(1, bursts.sum())
            audio = (audio - shift[:, None]) * bursts
        covered = coverage(self._gaps, first, audio.shape[1], self._rate)
        return audio if covered is None else audio * covered
