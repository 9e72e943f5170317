"""Write one recording's talkers to audio files."""

import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fdbss._io.metadata import Metadata
from fdbss._io.writing import AudioFormat, AudioWriter
from fdbss._jobs.naming import IMAGES_TAG, output_stems
from fdbss._pipeline.output.filters import Filters, taken_out, talker_names
from fdbss._pipeline.output.render import Plan, render
from fdbss._pipeline.output.turns import TurnFinder
from fdbss._recording import Recording

_FULL_SCALE = 0.999
_TOO_FAINT_FOR_PCM = 1e-3


def source_names(filters: Filters, kind: AudioFormat, tag: str = "") -> list[str]:
    """The talkers, and then what is taken out of them."""
    stems = output_stems(talker_names(filters)) + taken_out(filters)
    return [f"{stem}{tag}{kind.suffix}" for stem in stems]


def gain_for(kind: AudioFormat, recording: Recording, plan: Plan, *, images: bool) -> float:
    """One gain for all talkers, so that they keep their balance and still sum to the mixture."""
    if not kind.can_clip:
        return 1.0
    blocks = render(recording, plan, images=images, task="finding the peak")
    peak = max(float(np.abs(block).max()) for block in blocks)
    return 1.0 if peak == 0 or _TOO_FAINT_FOR_PCM < peak <= _FULL_SCALE else _FULL_SCALE / peak


def gain_notes(gain: float) -> list[str]:
    if gain == 1:
        return []
    why = "to avoid clipping" if gain < 1 else "to stay above this format's rounding"
    return [f"One gain of {20 * math.log10(gain):+.1f} dB was applied to all talkers {why}."]


def write_talkers(
    folder: Path,
    kind: AudioFormat,
    recording: Recording,
    plan: Plan,
    metadata: Metadata,
    *,
    images: bool,
    gain: float,
    finder: TurnFinder | None,
) -> list[str]:
    """Returns the names of the mono files. The ``finder`` is shown the talkers on the way."""
    talkers, samples = len(plan.filters.taps), plan.levels.samples
    reference = plan.filters.reference_mic - 1 if images else 0
    with ExitStack() as stack:

        def writers(tag: str, channels: int) -> list[AudioWriter]:
            return [
                stack.enter_context(
                    AudioWriter(
                        folder / name, kind, recording.sample_rate, channels, samples, metadata
                    )
                )
                for name in source_names(plan.filters, kind, tag)
            ]

        mono = writers("", 1)
        wide = writers(IMAGES_TAG, recording.channels) if images else []
        for block in render(recording, plan, images=images):
            if finder:
                finder.add(block[:talkers, reference])
            if gain != 1:
                block *= gain
            for talker, image in enumerate(block):
                mono[talker].write(image[reference, None])
                if images:
                    wide[talker].write(image)
    return source_names(plan.filters, kind)
