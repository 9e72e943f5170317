"""The report on a separation."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.reading import MicrophoneFiles
from fdbss._io.takes import Take
from fdbss._pipeline.offline.learn import Prepared
from fdbss._pipeline.output.render import Plan
from fdbss._pipeline.output.turns import Turn
from fdbss._recording import Recording, side_by_side
from fdbss._reports.listening import Listening, Player
from fdbss._reports.tables import Table
from fdbss._scenes.scenes import find_scene
from fdbss._scenes.scoring import evaluate_files, score_table
from fdbss._types import Array

_BLOCK = 2**16
TAKEN_OUT_LABELS = {"noise": "Noise", "reverb": "Reverberation"}


def page_for(
    inputs: Sequence[Take],
    written: Sequence[str],
    prepared: Prepared,
    turns: Sequence[Turn],
    notes: Sequence[str],
    command: str,
) -> Listening:
    filters, learning = prepared.plan.filters, prepared.learning
    assert learning is not None  # only separate, not apply, offers a report
    talkers = len(filters.taps)
    names = filters.names or [f"Talker {k + 1}" for k in range(talkers)]
    players = [Player(name, written[k], k) for k, name in enumerate(names)]
    players += [Player(TAKEN_OUT_LABELS[Path(name).stem], name) for name in written[talkers:]]
    return Listening(
        name=", ".join(take.path.name for take in inputs),
        summary=f"{talkers} talker{'s' * (talkers > 1)} from {len(learning.microphones)} "
        f"microphones, as heard at microphone {filters.reference_mic}",
        sample_rate=filters.sample_rate,
        samples=prepared.plan.levels.samples,
        spans=learning.spans,
        players=[Player("Mixture"), *players],
        turns=turns,
        notes=notes,
        warnings=prepared.warnings,
        command=command,
        learning=learning,
        delays_ms=filters.delays_ms.tolist(),
    )


def signals_for(
    recording: Recording, written: Sequence[Path], gain: float, plan: Plan
) -> Iterator[Array]:
    """The reference microphone and the outputs as written, at the input's scale over its peak."""
    rows = [plan.filters.reference_mic - 1, *range(-len(written), 0)]
    scale = np.array([1, *[1 / gain] * len(written)]) / plan.levels.peak
    streams = [recording.blocks("report"), MicrophoneFiles(written).blocks("report")]
    for block in side_by_side(streams, [recording.channels, len(written)], _BLOCK):
        yield block[rows] * scale[:, None].astype(np.float32)


def scores_for(
    inputs: Sequence[Take], sources: Sequence[Path], reference_mic: int
) -> tuple[Table | None, list[str]]:
    """The scores, if ``image_k`` files lie beside an input named ``mix``, and notes on them."""
    mix, *others = (part for take in inputs for part in take.parts)
    if others or mix.stem != "mix" or not os.access(mix.parent, os.R_OK):
        return None, []
    if not (references := find_scene(mix.parent)[1]):
        return None, []
    try:
        scores = evaluate_files(mix, references, sources, reference_mic)
    except FdbssError as error:
        return None, [f"The references could not be scored. {error}"]
    names = [[path.name for path in paths] for paths in (references, sources)]
    return score_table(scores, *names), list(scores.notes)
