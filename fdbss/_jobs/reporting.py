"""What the reports on a separation and on cleaned tracks hold."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fdbss._chain.output.cleaning import Cleaner
from fdbss._chain.output.plan import Plan
from fdbss._chain.stored.filters import taken_out
from fdbss._errors import FdbssError
from fdbss._io.reading import MicrophoneFiles
from fdbss._io.takes import JOIN, Take
from fdbss._jobs.found import Found, Outcome
from fdbss._recording import Recording, cut, side_by_side
from fdbss._reports.listening import Listening, People, Player
from fdbss._reports.tables import Table
from fdbss._scenes.scenes import find_scene
from fdbss._scenes.scoring import evaluate_files, score_table
from fdbss._shell import by_name_alone, command_line, counted
from fdbss._transcript.model import Segment
from fdbss._types import Array

TAKEN_OUT_LABELS = {"noise": "Noise", "reverb": "Reverberation", "other": "Nobody’s"}
_PATH_FLAGS = ("--vocabulary", "--turns", "--known", "--save-filters")


def page_for(
    inputs: Sequence[Take],
    written: Sequence[str],
    plan: Plan,
    found: Found,
    transcript: Sequence[Segment],
    notes: Sequence[str],
    command: str,
) -> Listening:
    filters, learning = plan.filters, plan.learning
    talkers, mics = (
        len(filters.taps),
        len(learning.microphones) if learning else filters.taps.shape[2],
    )
    players = [Player("", talker=k) for k in range(talkers)]
    players += [Player(TAKEN_OUT_LABELS[Path(name).stem], name) for name in written[talkers:]]
    return Listening(
        name=", ".join(take.path.name for take in inputs) or "A recording",
        summary=f"{counted(talkers, 'talker')} from {counted(mics, 'microphone')}, "
        f"as heard at microphone {filters.reference_mic}",
        sample_rate=found.sample_rate,
        samples=found.samples,
        spans=learning.spans if learning else [(0, min(found.samples, 60 * found.sample_rate))],
        players=[Player("Mixture"), *players],
        people=people_of(found, transcript, command),
        turns=found.turns,
        notes=notes,
        warnings=found.warnings,
        learning=learning,
        delays_ms=filters.delays_ms.tolist(),
    )


def without_folders(page: Listening, paths: Iterable[Path | None]) -> Listening:
    """The report is made for sharing, so its remarks give those files by their names alone."""
    # A remark may have the whole path or, as it was typed, only its last folders.
    ends = {Path(*x.parts[n:]) for x in filter(None, paths) for n in range(len(x.parts) - 1)}

    def shortened(text: str) -> str:
        for end in sorted(ends, key=lambda end: -len(end.parts)):
            text = text.replace(str(end), end.name)
        return text

    notes, warnings = (list(map(shortened, texts)) for texts in (page.notes, page.warnings))
    return replace(page, notes=notes, warnings=warnings)


def repeat_command(
    command: str, takes: Sequence[Take], flags: Sequence[str], folder: Path, saved: Path | None
) -> str:
    """With every file and folder by its name alone."""
    words = [by_name_alone(saved)] if saved and command == "apply" else []
    for take in takes:
        words += ["--mic"] if len(takes) > 1 and command != "debleed" else []
        words += [word for part in take.parts for word in (JOIN, by_name_alone(part))][1:]
    # Beside a folder that is not named after its input may lie another recording's that is.
    is_usual = command != "debleed" and folder.name == takes[0].path.stem
    words += ["-o", by_name_alone(folder.parent if is_usual else folder)]
    for flag, word in zip(["", *flags], flags, strict=False):
        is_path = flag in _PATH_FLAGS or (flag == "--model" and os.path.isdir(word))
        words.append(by_name_alone(word) if is_path or os.path.isabs(word) else word)
    return command_line(["fdbss", command, *words, "--overwrite"])


def people_of(found: Found, transcript: Sequence[Segment], command: str) -> People:
    return People(found.names, [talker.file for talker in found.talkers], transcript, command)


def signals_for(
    recording: Recording, written: Sequence[Path], gain: float, found: Found, levelled: bool
) -> Iterator[Array]:
    """The reference microphone and the outputs as written, with peaks near one."""
    peaks = np.array([1, *[gain] * len(written)]) * found.peaks[0]
    if levelled:
        peaks[1 : 1 + len(found.talkers)] = found.peaks[1]
    streams = [recording.blocks("report"), MicrophoneFiles(written).blocks("report")]
    for block in side_by_side(streams, [recording.channels, len(written)]):
        rows = np.vstack([block[found.microphones].sum(axis=0), block[-len(written) :]])
        yield rows * (1 / peaks[:, None]).astype(np.float32)


def tracks_page(
    title: str,
    labels: Sequence[str],
    cleaner: Cleaner,
    others: Sequence[str],
    outcome: Outcome,
    transcript: Sequence[Segment],
    command: str,
) -> Listening:
    """``labels`` has one for each channel."""
    tracks, found = cleaner.worn, outcome.found
    players = [Player(f"{labels[track]}, as recorded") for track in tracks]
    players += [Player(", cleaned", talker=k) for k in range(len(tracks))]
    players += [Player(TAKEN_OUT_LABELS[Path(name).stem], name) for name in others]
    return Listening(
        name=title,
        summary=f"{counted(len(tracks), 'talker')}, each as their own microphone hears them",
        sample_rate=found.sample_rate,
        samples=found.samples,
        spans=cleaner.plan.learning.spans if cleaner.plan.learning else [],
        players=players,
        people=people_of(found, transcript, command),
        turns=found.turns,
        notes=outcome.notes,
        warnings=found.warnings,
    )


def before_and_after(
    recording: Recording, after: Iterator[Array], cleaner: Cleaner, levelled: bool
) -> Iterator[Array]:
    """Each talker equally loud, so that a faint track can be judged too.

    ``after`` holds the cleaned tracks and then what was taken out of them, which is added up.
    """
    channels, groups = recording.channels, 2 + len(taken_out(cleaner.plan.filters))
    blocks = side_by_side([recording.blocks("report"), after], [channels, (groups - 1) * channels])
    loudness = np.tile(cleaner.tracks.worn.levels[:, None].astype(np.float32), (groups, 1, 1))
    if levelled:
        loudness[1] = loudness.max() / cleaner.plan.measured.peak
    for block in cut(blocks, 0, cleaner.plan.measured.samples):
        rows = block.reshape(groups, channels, -1)[:, cleaner.worn] / loudness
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
