"""All the work for one set of tracks, from their files to the cleaned ones."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._chain.chain import plan_for
from fdbss._chain.output.cleaning import Cleaner
from fdbss._chain.output.levelling import Levelling
from fdbss._chain.output.timeline import Timeline
from fdbss._chain.recording.recorders import Recorders
from fdbss._chain.recording.retiming import Timing, retimed
from fdbss._chain.settings import Cleaning
from fdbss._chain.stored.filters import extra_outputs
from fdbss._chain.stored.known import Known
from fdbss._io.metadata import Metadata
from fdbss._io.reading import FileRecording
from fdbss._io.records import read_runs, reviewed_run
from fdbss._io.results import Destination
from fdbss._io.staging import file_identities
from fdbss._io.tracks import spooled
from fdbss._io.video import video_name
from fdbss._io.writing import FORMATS, AudioFormat, AudioWriter, wav_as_deep_as
from fdbss._jobs import reporting
from fdbss._jobs.finishing import finish
from fdbss._jobs.found import Found, Outcome, Talker, labels_of
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.naming import distinct_names, numbered, output_stems, told_apart
from fdbss._jobs.planning import Job
from fdbss._jobs.request import MIXDOWN_STEM, REPORT_FILE, Asked
from fdbss._recording import Recording, side_by_side, with_starts
from fdbss._reports.listening import write_report
from fdbss._types import Array, Images


@dataclass(frozen=True)
class TrackRequest(Asked):
    """With no ``format``, each track keeps its own."""

    cleaning: Cleaning
    known: Known
    split: bool = False

    def recorded(self) -> dict[str, Any]:
        method = {
            x: getattr(self.cleaning, x) for x in ("strength", "denoise", "dereverb", "speakers")
        }
        return super().recorded() | {"method": method, "split": self.split}

    @property
    def taken_out(self) -> list[str]:
        return extra_outputs(denoise=self.cleaning.denoise, dereverb=self.cleaning.dereverb)

    def other_audio(self, kinds: Sequence[AudioFormat]) -> dict[str, AudioFormat]:
        """By name: what is taken out, and then the mixdown, beside tracks of those ``kinds``."""
        kinds_of = dict.fromkeys(self.taken_out, FORMATS[self.format or "float"])
        if self.level is not None:
            kinds_of[MIXDOWN_STEM] = FORMATS[self.format] if self.format else wav_as_deep_as(kinds)
        return {stem + kind.suffix: kind for stem, kind in kinds_of.items()}


@dataclass(frozen=True)
class _Output:
    name: str
    kind: AudioFormat
    rows: slice  # of the cleaned tracks, then what is taken out of them, and then the mixdown
    samples: int
    metadata: Metadata

    def writer(self, folder: Path, sample_rate: int) -> AudioWriter:
        shape = (sample_rate, self.rows.stop - self.rows.start, self.samples)
        return AudioWriter(folder / self.name, self.kind, *shape, self.metadata)


def debleed_files(job: Job, request: TrackRequest) -> tuple[Path, Outcome]:
    """Also returns the folder, which is one below the job's if another episode is in the way."""
    takes = job.inputs
    files, paths = open_files(takes, show_progress=request.show_progress), [x.path for x in takes]
    kinds = [_format_for(file, files[0], request) for file in files]
    other_audio = request.other_audio(kinds)
    extras = [*other_audio, *request.text_files()]
    extras += [video_name(takes[0])] if request.video else []
    wanted = [Path(path.stem + kind.suffix) for path, kind in zip(paths, kinds, strict=True)]
    names = distinct_names(paths, wanted, taken=extras)
    guarded = (file_identities(part for take in takes for part in take.parts), request.spared)
    folder = _folder_for(job, [*names, *extras])
    destination = Destination(
        folder, "debleed", request.overwrite, takes, request.recorded(), *guarded
    )
    destination.check(extras if request.split else [*names, *extras])

    recording, labels = as_recording(files, sync=request.sync, tracks=True), _labels(files)
    titles = _titles(files, names)
    cleaning = replace(request.cleaning, called=labels, titles=titles)
    plan = plan_for(recording, cleaning, job.labels, request.known)
    cleaner = Cleaner(plan, cleaning.strength)
    named = cleaner.names(titles)
    notes = [*plan.notes] + [note for file in files for note in file.metadata_notes()]
    notes += [
        f"{file.path.name} was written as plain WAV, since its own format cannot be."
        for file, kind in zip(files, kinds, strict=True)
        if not (request.format or _is_like(kind, file))
    ]
    channels = [
        (name, c) for name, file in zip(names, files, strict=True) for c in range(file.channels)
    ]
    if request.split:
        suffixes = (Path(name).suffix for name, _ in channels)
        names = list(map(str.__add__, output_stems(named), suffixes))
        channels = [(name, 0) for name in names]
        destination.check([*names, *extras])
    talkers = [Talker(named[track], *channels[track]) for track in cleaner.worn]
    with destination.filled() as staged:
        outputs = _outputs(staged.path, files, names, kinds, recording, cleaner, request)
        outcome = _write(staged.path, outputs, recording, cleaner, request, talkers)
        own = {talker.file for talker in talkers}
        outcome.files += [name for name in (*names, *other_audio) if name not in own]
        outcome.notes[:0] = notes + _bit_rate_notes(staged.path, files, names, request)
        segments = finish(staged.path, outcome, request, files[0])
        if request.report:
            command = reporting.repeat_command("debleed", takes, request.flags, folder, None)
            title = ", ".join(path.name for path in paths)
            taken_out = list(other_audio)[: len(request.taken_out)]
            page = reporting.tracks_page(
                title, labels, cleaner, taken_out, outcome, segments, command
            )
            page = reporting.without_folders(
                page, [*(x for t in takes for x in t.parts), request.turns]
            )
            written = [*names, *taken_out]
            after = _read_back([staged.path / name for name in written], recording)
            signals = reporting.before_and_after(
                recording, after, cleaner, request.level is not None
            )
            write_report(staged.path / REPORT_FILE, page, signals)
        staged.found = outcome.found.recorded()
    outcome.notes += staged.notes
    return folder, outcome


def _folder_for(job: Job, names: Sequence[str]) -> Path:
    def is_free(folder: Path) -> bool:
        runs = read_runs(folder)
        others = [run for run in runs if run.found and not run.is_followed_by(job.inputs)]
        clash = any(name in run.files for run in others for name in names)
        return not clash and reviewed_run(folder, runs) not in others

    first = Path(os.path.abspath(job.inputs[0].path))
    below = (job.folder / stem for stem in numbered(f"{first.parent.name}_{first.stem}"))
    return next(filter(is_free, chain([job.folder], below)))


def _labels(files: Sequence[FileRecording]) -> list[str]:
    """Each channel, for messages."""
    if len(files) == 1:
        return [f"Channel {channel + 1}" for channel in range(files[0].channels)]
    return [
        file.path.name + (f", channel {channel + 1}" if file.channels > 1 else "")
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


def _format_for(file: FileRecording, first: FileRecording, request: TrackRequest) -> AudioFormat:
    channels = 1 if request.split else file.channels
    if request.format:
        FORMATS[request.format].require_fit(first.sample_rate, channels)
        return FORMATS[request.format]
    if file.container:
        same = AudioFormat(file.path.suffix, file.subtype, file.container)
        if not same.refusal(first.sample_rate, channels, max(first.declared, file.declared)):
            return same
    return FORMATS["pcm24"] if file.subtype.startswith("PCM") else FORMATS["float"]


def _bit_rate_notes(
    folder: Path, files: Sequence[FileRecording], names: Sequence[str], request: TrackRequest
) -> list[str]:
    """Ogg's encoders spend only the bits that the sound needs, and take no rate from us."""
    pairs = () if request.split or request.format else zip(files, names, strict=True)
    return [
        f"{name} is smaller than it was, though at its encoder's highest quality. To lose nothing "
        "more, pass --format flac."
        for file, name in pairs
        if file.container == "OGG" and (folder / name).stat().st_size < file.path.stat().st_size
    ]


def _is_like(kind: AudioFormat, file: FileRecording) -> bool:
    return (kind.family, kind.subtype) == (file.container, file.subtype)


def _outputs(
    folder: Path,
    files: Sequence[FileRecording],
    names: Sequence[str],
    kinds: Sequence[AudioFormat],
    recording: Recording,
    cleaner: Cleaner,
    request: TrackRequest,
) -> list[_Output]:
    """Those that must be written. The others are copied into the ``folder`` at once."""
    rate, outputs, channel = recording.sample_rate, [], 0
    lined_up = recording if isinstance(recording, Recorders) else None
    timings = lined_up.timings if lined_up else [Timing()]
    lengths = lined_up.lengths if lined_up else [cleaner.plan.measured.samples]
    altered = cleaner.altered | set(cleaner.worn if request.level is not None else ())
    unused = iter(names)
    for file, kind, timing, samples in zip(files, kinds, timings, lengths, strict=True):
        rows, channel = slice(channel, channel + file.channels), channel + file.channels
        own_samples = round((file.samples or 0) * rate / file.sample_rate)
        in_place = timing == Timing() and samples == own_samples
        is_split = request.split and file.channels > 1
        whole = _is_like(kind, file) and len(file.take.parts) == 1 and not is_split
        whole = whole and not (file.notes or file.warnings or file.metadata_notes())
        whole = whole and not file.metadata().withheld
        if in_place and whole and altered.isdisjoint(range(rows.start, rows.stop)):
            shutil.copyfile(file.path, folder / next(unused))  # which no coding can match
            continue
        metadata = file.metadata().retimed(file.sample_rate, rate, timing.offset, timing.placed)
        if is_split:
            own = metadata.for_one_channel()
            for row in range(rows.start, rows.stop):
                outputs.append(_Output(next(unused), kind, slice(row, row + 1), samples, own))
        else:
            outputs.append(_Output(next(unused), kind, rows, samples, metadata))
    for number, (name, kind) in enumerate(request.other_audio(kinds).items(), 1):
        width = channel if number <= len(request.taken_out) else 1
        rows = slice(number * channel, number * channel + width)
        outputs.append(
            _Output(name, kind, rows, cleaner.plan.measured.samples, files[0].metadata())
        )
    return outputs


def _write(
    folder: Path,
    outputs: list[_Output],
    recording: Recording,
    cleaner: Cleaner,
    request: TrackRequest,
    talkers: list[Talker],
) -> Outcome:
    rate, levelling, peak = recording.sample_rate, None, 0.0
    plan, finder = cleaner.plan, Timeline(cleaner.plan, exact=request.needs_exact_turns)

    def watched() -> Iterator[Images]:
        for block in cleaner.blocks(recording):
            finder.add(block[0, cleaner.worn])
            yield block

    with ExitStack() as stack:
        blocks: Iterable[Images] = watched()
        if request.level is not None:
            blocks = stack.enter_context(spooled(blocks, folder))
            # A voice on both sides of its file is twice as loud there.
            sides = [
                1 + sum(k == x for x, _ in cleaner.tracks.copies.values()) for k in cleaner.worn
            ]
            targets = request.level - 10 * np.log10([*sides, 1])
            levelling = Levelling.of(
                lambda: (x[0, cleaner.worn] for x in blocks), rate, targets, finder.turns()
            )
        writers = [stack.enter_context(output.writer(folder, rate)) for output in outputs]
        for first, block in with_starts(blocks):
            signals = cleaner.levelled(block, first, levelling)
            peak = max(peak, float(np.abs(signals[cleaner.worn]).max()))
            for writer, output in zip(writers, outputs, strict=True):
                writer.write(signals[output.rows, : max(0, output.samples - first)])
    found = Found(
        rate,
        cleaner.plan.measured.samples,
        talkers,
        list(finder.turns()),
        cleaner.worn,
        (cleaner.plan.measured.peak, peak),
        list(plan.warnings),
        labels=labels_of(plan.corrections),
        moves=plan.corrections.handovers.tolist(),
    )
    return Outcome(found, notes=levelling.notes([*found.names, "The mixdown"]) if levelling else [])


def _read_back(written: Sequence[Path], recording: Recording) -> Iterator[Array]:
    files = [FileRecording(path) for path in written]
    streams = [retimed(file, "reading", Timing(), recording.sample_rate) for file in files]
    return side_by_side(streams, [file.channels for file in files])
