"""Run filters over a recording block by block, with no seams."""

from collections.abc import Iterator

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.windows import window_for
from fdbss._pipeline.learn import Prepared
from fdbss._pipeline.silence import digital_silence
from fdbss._pipeline.survey import sounding, without_offset
from fdbss._recording import Recording, in_pieces, joined
from fdbss._types import Array
from fdbss.stages import convolve
from fdbss.stages.transform import soft_mask

_MASK_SECONDS = 0.064
_BLOCK_VALUES = 2**21


def render(
    recording: Recording, prepared: Prepared, *, images: bool, task: str = "separating"
) -> Iterator[Array]:
    """Blocks ``(talkers, microphones, samples)``: every microphone, or the reference alone."""
    filters, levels = prepared.filters, prepared.levels
    reference = filters.reference_mic - 1
    heard_at = slice(None) if images else slice(reference, reference + 1)
    taps = filters.taps[:, heard_at]
    # A tiny offset is part of the sound, and without it the talkers would not sum to the mixture.
    offset = np.where(levels.offset_is_large, 0, levels.offset)[heard_at, None] / len(taps)
    # Blocks start on whole windows, so the mask's frames fall alike in all of them.
    window = window_for(_MASK_SECONDS, filters.sample_rate)
    margin = (taps.shape[-1] // 2 // window + 2) * window
    step = max(4 * margin, _BLOCK_VALUES // recording.channels // window * window)
    for audio, own in _with_margins(recording.blocks(task), step, margin):
        with np.errstate(over="ignore", invalid="ignore"):
            output = convolve(taps, without_offset(audio, levels))
        if not np.isfinite(output).all():
            raise FdbssError("The output overflows. Scale the recording to a peak near 1.")
        if filters.mask:
            output = soft_mask(output, window, reference=reference if images else 0)
        # The filters ring on into digital silence, where no talker can be.
        for start, stop in digital_silence(audio, filters.sample_rate):
            output[..., start:stop] = 0
        yield output[..., own] + offset.astype(np.float32) * sounding(audio[:, own])


def _with_margins(blocks: Iterator[Array], step: int, margin: int) -> Iterator[tuple[Array, slice]]:
    """Each piece with its neighbours' edges around it, and where the piece itself lies."""
    pieces = in_pieces(blocks, step)
    before: list[Array] = []
    current = next(pieces, None)
    while current is not None:
        following = next(pieces, None)
        after = [] if following is None else [following[:, :margin]]
        start = margin if before else 0
        yield joined([*before, current, *after]), slice(start, start + current.shape[1])
        before, current = [current[:, -margin:]], following
