"""All the work for one set of tracks, from their files to the cleaned ones."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdbss._io.metadata import Metadata
from fdbss._io.reading import FileRecording
from fdbss._io.staging import file_identities, require_replaceable, require_writable, staged_folder
from fdbss._io.takes import Take
from fdbss._io.video import video_name, write_video
from fdbss._io.writing import FORMATS, AudioFormat, AudioWriter
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.naming import REPORT_FILE, distinct_names, told_apart
from fdbss._jobs.reporting import before_and_after, tracks_page
from fdbss._jobs.timeline import TIMELINE_FILES, write_timeline
from fdbss._pipeline.close.bleed import Bleed, BleedSettings, learn_bleed
from fdbss._pipeline.close.cleaning import TrackTurns, clean
from fdbss._pipeline.input.recorders import Recorders
from fdbss._pipeline.input.retiming import Timing, retimed
from fdbss._recording import Recording, side_by_side
from fdbss._reports.listening import write_report
from fdbss._types import Array


@dataclass(frozen=True)
class TrackRequest:
    settings: BleedSettings
    sync: bool = True
    overwrite: bool = False
    timeline: bool = False
    video: bool = False
    report_command: str | None = None


@dataclass(frozen=True)
class Cleaned:
    files: list[str]
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Output:
    path: Path
    kind: AudioFormat
    rows: slice  # of the cleaned tracks, and then what is taken out of them
    samples: int
    metadata: Metadata

    def writer(self, sample_rate: int) -> AudioWriter:
        shape = (sample_rate, self.rows.stop - self.rows.start, self.samples)
        return AudioWriter(self.path, self.kind, *shape, self.metadata)


def debleed_files(takes: Sequence[Take], folder: Path, request: TrackRequest) -> Cleaned:
    files, paths = open_files(takes, show_progress=True), [take.path for take in takes]
    kinds = [_format_like(file, files[0]) for file in files]
    others = [f"{stem}.wav" for stem in request.settings.taken_out]
    extras = others + [*TIMELINE_FILES] * request.timeline
    extras += [video_name(paths[0])] if request.video else []
    extras += [REPORT_FILE] * bool(request.report_command)
    wanted = [Path(path.stem + kind.suffix) for path, kind in zip(paths, kinds, strict=True)]
    names = distinct_names(paths, wanted, taken=extras)
    inputs = file_identities(part for take in takes for part in take.parts)
    outputs = [folder / name for name in (*names, *extras)]
    require_replaceable(outputs, overwrite=request.overwrite, inputs=inputs)
    require_writable(folder)

    recording, labels = as_recording(files, sync=request.sync, tracks=True), _labels(files)
    bleed = learn_bleed(recording, labels, request.settings)
    notes = bleed.notes + [note for file in files for note in file.metadata_notes()]
    notes += [
        f"{file.path.name} was written as plain WAV, since its own format cannot be."
        for file, kind in zip(files, kinds, strict=True)
        if not _is_like(kind, file)
    ]
    with staged_folder(folder) as staged:
        written, titles = [staged / name for name in names], _titles(files, names)
        needs_turns = request.timeline or request.report_command
        finder = TrackTurns(bleed, recording.sample_rate) if needs_turns else None
        _write(files, written, kinds, recording, bleed, finder)
        turns = finder.turns() if finder else ()
        if request.timeline:
            write_timeline(staged, paths[0].stem, turns, titles, TIMELINE_FILES)
        if request.video:
            sound = (block[bleed.tracks] for block in _read_back(written, recording))
            target, talkers = staged / video_name(paths[0]), [titles[t] for t in bleed.tracks]
            write_video(target, files[0], talkers, sound)
        if request.report_command:
            channel_files = np.repeat(names, [file.channels for file in files]).tolist()
            title = ", ".join(path.name for path in paths)
            page = tracks_page(
                title, labels, channel_files, bleed, turns, notes, request.report_command
            )
            after = _read_back([*written, *(staged / name for name in others)], recording)
            write_report(staged / REPORT_FILE, page, before_and_after(recording, after, bleed))
    return Cleaned([*names, *extras], notes, bleed.warnings)


def _labels(files: Sequence[FileRecording]) -> list[str]:
    """Each channel, for messages."""
    if len(files) == 1:
        return [f"Channel {channel + 1}" for channel in range(files[0].channels)]
    return [
        file.path.name + f", channel {channel + 1}" * (file.channels > 1)
        for file in files
        for channel in range(file.channels)
    ]


def _titles(files: Sequence[FileRecording], names: Sequence[str]) -> list[str]:
    """Each channel's talker: the file's name or, of several channels, the recorder's for it."""
    titles = []
    for file, stem in zip(files, (Path(name).stem for name in names), strict=True):
        given = file.metadata().track_names()
        several = [given.get(channel, f"{stem}_{channel + 1}") for channel in range(file.channels)]
        titles += several if file.channels > 1 else [stem]
    return told_apart(titles)


def _format_like(file: FileRecording, first: FileRecording) -> AudioFormat:
    if file.container:
        same = AudioFormat(file.path.suffix, file.subtype, file.container)
        if not same.refusal(first.sample_rate, file.channels, max(first.declared, file.declared)):
            return same
    return FORMATS["pcm24"] if file.subtype.startswith("PCM") else FORMATS["float"]


def _is_like(kind: AudioFormat, file: FileRecording) -> bool:
    return (kind.family, kind.subtype) == (file.container, file.subtype)


def _write(
    files: Sequence[FileRecording],
    paths: Sequence[Path],
    kinds: Sequence[AudioFormat],
    recording: Recording,
    bleed: Bleed,
    finder: TrackTurns | None,
) -> None:
    rate, outputs, channel = recording.sample_rate, [], 0
    lined_up = recording if isinstance(recording, Recorders) else None
    timings = lined_up.timings if lined_up else [Timing()]
    lengths = lined_up.lengths if lined_up else [bleed.levels.samples]
    for file, path, kind, timing, samples in zip(
        files, paths, kinds, timings, lengths, strict=True
    ):
        rows, channel = slice(channel, channel + file.channels), channel + file.channels
        own_samples = round((file.samples or 0) * rate / file.sample_rate)
        in_place = timing == Timing() and samples == own_samples
        whole = _is_like(kind, file) and len(file.take.parts) == 1
        whole = whole and not (file.notes or file.warnings or file.metadata_notes())
        if in_place and whole and bleed.altered.isdisjoint(range(rows.start, rows.stop)):
            shutil.copyfile(file.path, path)  # which no coding and no resampling can match
        else:
            metadata = file.metadata().retimed(file.sample_rate, rate, timing.offset, timing.placed)
            outputs.append(_Output(path, kind, rows, samples, metadata))
    for number, stem in enumerate(bleed.settings.taken_out, 1):
        path = paths[0].with_name(f"{stem}.wav")
        rows = slice(number * channel, (number + 1) * channel)
        outputs.append(
            _Output(path, FORMATS["float"], rows, bleed.levels.samples, files[0].metadata())
        )

    position = 0
    with ExitStack() as stack:
        writers = [stack.enter_context(output.writer(rate)) for output in outputs]
        for block in clean(recording, bleed):
            if finder:
                finder.add(block[0])
            signals = block.reshape(-1, block.shape[2])
            for writer, output in zip(writers, outputs, strict=True):
                writer.write(signals[output.rows, : max(0, output.samples - position)])
            position += block.shape[2]


def _read_back(written: Sequence[Path], recording: Recording) -> Iterator[Array]:
    files = [FileRecording(path) for path in written]
    streams = [retimed(file, "reading", Timing(), recording.sample_rate) for file in files]
    return side_by_side(streams, [file.channels for file in files])
