"""All the work for one set of tracks, from their files to the cleaned ones."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdbss._io.reading import FileRecording, MicrophoneFiles
from fdbss._io.staging import file_identities, require_replaceable, require_writable, staged_folder
from fdbss._io.writing import FORMATS, AudioFormat, AudioWriter
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.naming import distinct_names
from fdbss._jobs.outputs import NOISE_STEM, REPORT_FILE
from fdbss._pipeline.close.bleed import Bleed, BleedSettings, learn_bleed
from fdbss._pipeline.close.cleaning import clean
from fdbss._pipeline.output.turns import TurnFinder
from fdbss._recording import Recording, side_by_side
from fdbss._reports.listening import Listening, Player, write_report
from fdbss._types import Array

_BLOCK = 2**16


@dataclass(frozen=True)
class Cleaned:
    files: list[str]
    notes: list[str]
    warnings: list[str]


def debleed_files(
    paths: Sequence[Path],
    folder: Path,
    settings: BleedSettings,
    *,
    sync: bool,
    overwrite: bool,
    report_command: str | None,
) -> Cleaned:
    files = open_files(paths, show_progress=True)
    kinds = [_format_like(file, files[0].sample_rate) for file in files]
    wanted = [Path(path.stem + kind.suffix) for path, kind in zip(paths, kinds, strict=True)]
    extras = [f"{NOISE_STEM}.wav"] * settings.denoise + [REPORT_FILE] * bool(report_command)
    names = distinct_names(paths, wanted, taken=extras)
    outputs = [folder / name for name in (*names, *extras)]
    require_replaceable(outputs, overwrite=overwrite, inputs=file_identities(paths))
    require_writable(folder)

    recording = as_recording(files, sync=sync, tracks=True)
    labels = [
        file.path.name + f", channel {channel + 1}" * (file.channels > 1)
        for file in files
        for channel in range(file.channels)
    ]
    bleed = learn_bleed(recording, labels, settings)
    notes = bleed.notes + [
        f"{file.path.name} was written as {name}, since its own format cannot be."
        for file, kind, name in zip(files, kinds, names, strict=True)
        if kind.family != file.container
    ]
    widths = [file.channels for file in files]
    with staged_folder(folder) as staged:
        targets = [(staged / n, k, w) for n, k, w in zip(names, kinds, widths, strict=True)]
        if settings.denoise:
            targets.append((staged / extras[0], FORMATS["float"], recording.channels))
        finder = _write(targets, recording, bleed)
        if report_command:
            owners = np.repeat(names, widths).tolist()
            players = [Player(f"{labels[t]}, as recorded") for t in bleed.tracks]
            players += [
                Player(f"{labels[t]}, cleaned", owners[t], k) for k, t in enumerate(bleed.tracks)
            ]
            page = Listening(
                name=" + ".join(path.name for path in paths),
                summary=f"{len(bleed.tracks)} talkers, each as their own microphone hears them",
                sample_rate=recording.sample_rate,
                samples=bleed.levels.samples,
                spans=bleed.spans,
                players=players,
                turns=finder.turns(),
                notes=notes,
                warnings=bleed.warnings,
                command=report_command,
            )
            written = [staged / name for name in names]
            write_report(staged / REPORT_FILE, page, _before_and_after(recording, written, bleed))
    return Cleaned([*names, *extras], notes, bleed.warnings)


def _format_like(file: FileRecording, sample_rate: int) -> AudioFormat:
    if file.container:
        same = AudioFormat(file.path.suffix, file.subtype, file.container)
        if not same.refusal(sample_rate, file.channels):
            return same
    return FORMATS["pcm24"] if file.subtype.startswith("PCM") else FORMATS["float"]


def _write(
    targets: list[tuple[Path, AudioFormat, int]], recording: Recording, bleed: Bleed
) -> TurnFinder:
    rate, samples = recording.sample_rate, bleed.levels.samples
    finder, ends = TurnFinder(rate, 1), np.cumsum([width for _, _, width in targets])
    with ExitStack() as stack:
        writers = [stack.enter_context(AudioWriter(p, k, rate, w, samples)) for p, k, w in targets]
        for block in clean(recording, bleed):
            rows = block.reshape(-1, block.shape[2])
            finder.add(rows[bleed.tracks] / bleed.loudness[:, None].astype(np.float32))
            for writer, part in zip(writers, np.split(rows, ends[:-1]), strict=True):
                writer.write(part)
    return finder


def _before_and_after(recording: Recording, written: list[Path], bleed: Bleed) -> Iterator[Array]:
    """Each talker equally loud, so that a faint track can be judged too."""
    streams = [recording.blocks("report"), MicrophoneFiles(written).blocks("report")]
    rows = [*bleed.tracks, *(recording.channels + track for track in bleed.tracks)]
    scale = np.tile(1 / bleed.loudness, 2)[:, None].astype(np.float32)
    for block in side_by_side(streams, [recording.channels] * 2, _BLOCK):
        yield block[rows] * scale
