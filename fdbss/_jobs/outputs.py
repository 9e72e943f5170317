"""Write one recording's talkers to audio files."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fdbss._chain.diagnosis.of_people import with_order_doubts
from fdbss._chain.output.levelling import Levelling
from fdbss._chain.output.plan import Plan
from fdbss._chain.output.render import render
from fdbss._chain.output.timeline import Timeline
from fdbss._chain.stored.filters import taken_out, talker_names
from fdbss._io.metadata import Metadata
from fdbss._io.tracks import spooled
from fdbss._io.writing import FORMATS, AudioWriter
from fdbss._jobs.found import Found, Outcome, Talker, labels_of
from fdbss._jobs.naming import IMAGES_TAG, output_stems
from fdbss._jobs.request import MIXDOWN_STEM, Wanted
from fdbss._recording import Recording, with_starts
from fdbss._types import Audio, Images

_FULL_SCALE = 0.999
_TOO_FAINT_FOR_PCM = 1e-3


def write_talkers(
    folder: Path, recording: Recording, plan: Plan, wanted: Wanted, metadata: Metadata
) -> tuple[Outcome, float]:
    """Also returns the gain of all that is not brought to a level."""
    kind, rate, doubts = FORMATS[wanted.format], recording.sample_rate, list[list[float]]()
    names, samples = talker_names(plan.filters), plan.measured.samples
    reference, count = plan.filters.reference_mic - 1, len(names)
    stems, finder = output_stems(names) + taken_out(plan.filters), Timeline(plan)

    def given(block: Images) -> Audio:
        return plan.as_heard(block) if wanted.images else block[:, 0]

    def watched() -> Iterator[Images]:
        for block in render(recording, plan, images=wanted.images, doubts=doubts):
            finder.add(given(block)[:count])
            yield block

    with ExitStack() as stack:
        blocks: Iterable[Images] = watched()
        if kind.can_clip or wanted.level is not None:
            blocks = stack.enter_context(spooled(blocks, folder))
        gain, levelling = _gain(blocks) if kind.can_clip else 1.0, None
        if wanted.level is not None:
            turns, targets = finder.turns(), [wanted.level] * (count + 1)
            levelling = Levelling.of(
                lambda: (given(x)[:count] for x in blocks), rate, targets, turns
            )
        mono = [stem + kind.suffix for stem in stems + ([MIXDOWN_STEM] if levelling else [])]
        wide = [stem + IMAGES_TAG + kind.suffix for stem in stems if wanted.images]
        writers = [
            stack.enter_context(AudioWriter(folder / name, kind, rate, channels, samples, metadata))
            for files, channels in ((mono, 1), (wide, recording.channels))
            for name in files
        ]
        peak = 0.0
        for first, block in with_starts(blocks):
            scaled = block if gain == 1 else block * np.float32(gain)
            signals = list(given(scaled)[:, None])
            if levelling:
                *signals[:count], mixdown = levelling.applied(given(block)[:count], first)[:, None]
                signals.append(mixdown)
            peak = max(peak, *(float(max(x.max(), -x.min())) for x in signals[:count]))
            for writer, signal in zip(writers, [*signals, *scaled], strict=False):
                writer.write(signal)
    plan = with_order_doubts(plan, doubts)
    found = Found(
        rate,
        samples,
        list(map(Talker, names, mono)),
        list(finder.turns()),
        [reference] if plan.own_channels is None else plan.own_channels.used,
        (plan.measured.peak, peak),
        list(plan.warnings),
        [list(span) for span in plan.doubts],
        labels_of(plan.corrections),
        plan.corrections.handovers.tolist(),
    )
    notes = levelling.notes([*names, "The mixdown"]) if levelling else _gain_notes(gain)
    return Outcome(found, mono[count:] + wide, [*plan.notes, *notes]), gain


def _gain(blocks: Iterable[Images]) -> float:
    """One for all talkers, so that they keep their balance and still sum to the mixture."""
    peak = max(float(np.abs(block).max()) for block in blocks)
    return 1.0 if peak == 0 or _TOO_FAINT_FOR_PCM < peak <= _FULL_SCALE else _FULL_SCALE / peak


def _gain_notes(gain: float) -> list[str]:
    if gain == 1:
        return []
    why = "to avoid clipping" if gain < 1 else "to stay above this format's rounding"
    return [f"One gain of {20 * math.log10(gain):+.1f} dB was applied to all talkers {why}."]
