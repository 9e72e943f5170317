"""What the reports on a separation and on cleaned tracks hold."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.reading import MicrophoneFiles
from fdbss._io.takes import Take
from fdbss._pipeline.close.bleed import Bleed
from fdbss._pipeline.offline.learn import Prepared
from fdbss._pipeline.output.render import Plan
from fdbss._pipeline.output.turns import Turn
from fdbss._recording import Recording, cut, side_by_side
from fdbss._reports.listening import Listening, Player
from fdbss._reports.tables import Table
from fdbss._scenes.scenes import find_scene
from fdbss._scenes.scoring import evaluate_files, score_table
from fdbss._types import Array

_TAKEN_OUT_LABELS = {"noise": "Noise", "reverb": "Reverberation"}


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
    talkers, mics = len(filters.taps), len(learning.microphones)
    names = filters.names or [f"Talker {k + 1}" for k in range(talkers)]
    players = [Player(name, written[k], k) for k, name in enumerate(names)]
    players += [Player(_TAKEN_OUT_LABELS[Path(name).stem], name) for name in written[talkers:]]
    return Listening(
        name=", ".join(take.path.name for take in inputs),
        summary=f"{talkers} talker{'s' * (talkers > 1)} from {mics} "
        f"microphone{'s' * (mics > 1)}, as heard at microphone {filters.reference_mic}",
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
    for block in side_by_side(streams, [recording.channels, len(written)]):
        yield block[rows] * scale[:, None].astype(np.float32)


def tracks_page(
    title: str,
    labels: Sequence[str],
    files: Sequence[str],
    bleed: Bleed,
    turns: Sequence[Turn],
    notes: Sequence[str],
    command: str,
) -> Listening:
    """``labels`` and ``files`` have one for each channel."""
    tracks = bleed.tracks
    players = [Player(f"{labels[track]}, as recorded") for track in tracks]
    players += [Player(f"{labels[t]}, cleaned", files[t], k) for k, t in enumerate(tracks)]
    players += [Player(_TAKEN_OUT_LABELS[stem], f"{stem}.wav") for stem in bleed.settings.taken_out]
    return Listening(
        name=title,
        summary=f"{len(tracks)} talkers, each as their own microphone hears them",
        sample_rate=bleed.paths.sample_rate,
        samples=bleed.levels.samples,
        spans=bleed.spans,
        players=players,
        turns=[turn._replace(talker=tracks.index(turn.talker - 1) + 1) for turn in turns],
        notes=notes,
        warnings=bleed.warnings,
        command=command,
    )


def before_and_after(recording: Recording, after: Iterator[Array], bleed: Bleed) -> Iterator[Array]:
    """Each talker equally loud, so that a faint track can be judged too.

    ``after`` holds the cleaned tracks and then what was taken out of them, which is added up.
    """
    channels, groups = recording.channels, 2 + len(bleed.settings.taken_out)
    blocks = side_by_side([recording.blocks("report"), after], [channels, (groups - 1) * channels])
    loudness = bleed.loudness[:, None].astype(np.float32)
    for block in cut(blocks, 0, bleed.levels.samples):
        rows = block.reshape(groups, channels, -1)[:, bleed.tracks] / loudness
        yield np.vstack([*rows[:2], rows[2:].sum(axis=1)])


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
