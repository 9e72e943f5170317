"""All the work for one recording, from its files to its folder of results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.reading import MicrophoneFiles
from fdbss._io.staging import file_identities, require_replaceable, require_writable, staged_folder
from fdbss._io.video import video_name, write_video
from fdbss._io.writing import FORMATS
from fdbss._jobs import naming, outputs, reporting
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.planning import Job
from fdbss._jobs.timeline import TIMELINE_FILES, write_timeline
from fdbss._pipeline.offline.learn import Learning, learn
from fdbss._pipeline.offline.reuse import require_suitable, reuse
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters, extra_outputs, taken_out, talker_names
from fdbss._pipeline.output.turns import TurnFinder
from fdbss._reports.listening import write_report
from fdbss._reports.tables import Table
from fdbss._shell import as_argument, command_line


@dataclass(frozen=True)
class Request:
    """What to do with each recording."""

    method: Settings | Filters
    format: str = "float"
    images: bool = False
    timeline: bool = False
    video: bool = False
    sync: bool = True
    report: bool = False
    save_filters: Path | None = None
    overwrite: bool = False
    show_progress: bool = True
    turns: Path | None = None  # where the jobs' labels come from
    remarks: Sequence[str] = ()  # for the report
    flags: Sequence[str] = ()  # as typed, for the report's command


@dataclass
class Outcome:
    files: list[str] = field(default_factory=list)  # the talkers first
    delays_ms: list[float] = field(default_factory=list)
    microphones: list[int] = field(default_factory=list)  # counted from 1
    iva_summary: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scores: Table | None = None


def talker_files(job: Job, request: Request) -> list[Path]:
    """Those that bear the user's names."""
    saved = request.method.names if isinstance(request.method, Filters) else ()
    stems = naming.output_stems(job.labels.names if job.labels else saved)
    tags, suffix = ["", naming.IMAGES_TAG][: 1 + request.images], FORMATS[request.format].suffix
    return [job.folder / f"{stem}{tag}{suffix}" for stem in stems for tag in tags]


def check_destination(job: Job, request: Request, inputs: frozenset[tuple[int, int]]) -> None:
    method = request.method
    extras = _timeline_files(job, request) + [naming.REPORT_FILE] * request.report
    if isinstance(method, Filters):
        others = taken_out(method)
    else:
        others = extra_outputs(denoise=method.denoise, dereverb=method.dereverb)
    extras += [stem + FORMATS[request.format].suffix for stem in others]
    extras += [video_name(job.inputs[0].path)] if request.video else []
    named = talker_files(job, request)
    earlier = [*_earlier_results(job, request), *named, *(job.folder / name for name in extras)]
    if request.save_filters is not None:
        own = request.save_filters in (job.folder, *named)
        if own or naming.is_result_name(request.save_filters.name):
            raise FdbssError("--save-filters names a result of the run. Use a name like room.npz.")
        earlier.append(request.save_filters)
        require_writable(request.save_filters.parent)
    require_replaceable(earlier, overwrite=request.overwrite, inputs=inputs)
    require_writable(job.folder)


def separate_recording(job: Job, request: Request, tag: str) -> Outcome:
    with staged_folder(job.folder, stale=_earlier_results(job, request), tag=tag) as staged:
        outcome, filters = separate_into(staged, job, request, _command(job, request))
    if request.save_filters is not None:
        filters.save(request.save_filters, overwrite=request.overwrite)
    return outcome


def separate_into(
    folder: Path, job: Job, request: Request, command: str
) -> tuple[Outcome, Filters]:
    kind, method = FORMATS[request.format], request.method
    files = open_files(job.inputs, show_progress=request.show_progress)
    rate, channels = files[0].sample_rate, sum(file.channels for file in files)
    kind.require_fit(rate, channels if request.images else 1)
    if isinstance(method, Filters):
        require_suitable(method, rate, channels)
    recording = as_recording(files, sync=request.sync)
    if isinstance(method, Filters):
        prepared = reuse(recording, method)
    else:
        prepared = learn(recording, method, job.labels)
    plan, filters, learning = prepared.plan, prepared.plan.filters, prepared.learning

    gain = outputs.gain_for(kind, recording, plan, images=request.images)
    finder = TurnFinder(rate, plan.levels.peak) if request.timeline or request.report else None
    written = outputs.write_talkers(
        folder,
        kind,
        recording,
        plan,
        files[0].metadata(),
        images=request.images,
        gain=gain,
        finder=finder,
    )
    turns = finder.turns() if finder else ()
    timeline = _timeline_files(job, request)
    write_timeline(folder, files[0].path.stem, turns, talker_names(filters), timeline)
    paths, video = [folder / name for name in written], []
    sources = paths[: len(filters.taps)]
    if request.video:
        video, sound = [video_name(files[0].path)], MicrophoneFiles(sources).blocks("video")
        write_video(folder / video[0], files[0], talker_names(filters), sound)
    outcome = Outcome(
        files=written + timeline + video,
        delays_ms=filters.delays_ms.tolist(),
        microphones=[channel + 1 for channel in learning.microphones] if learning else [],
        iva_summary=_iva_summary(learning),
        notes=[*prepared.notes, *files[0].metadata_notes(), *outputs.gain_notes(gain)],
        warnings=prepared.warnings,
    )
    if request.timeline and len(timeline) < len(TIMELINE_FILES):
        outcome.notes.append(f"{request.turns} holds your own turns, so it was not replaced.")
    if request.report:
        outcome.scores, notes = reporting.scores_for(job.inputs, sources, filters.reference_mic)
        outcome.notes += notes
        notes = [*request.remarks, *outcome.notes]
        page = reporting.page_for(job.inputs, written, prepared, turns, notes, command)
        signals = reporting.signals_for(recording, paths, gain, plan)
        write_report(folder / naming.REPORT_FILE, page, signals, outcome.scores)
    return outcome, filters


def _timeline_files(job: Job, request: Request) -> list[str]:
    wanted = TIMELINE_FILES if request.timeline else ()
    return [name for name in wanted if not _holds_the_turns(job.folder / name, request)]


def _earlier_results(job: Job, request: Request) -> list[Path]:
    """An earlier timeline that the user corrected, and now gives back, is theirs."""
    return [p for p in naming.result_files(job.folder) if not _holds_the_turns(p, request)]


def _holds_the_turns(path: Path, request: Request) -> bool:
    return bool(request.turns and file_identities([path]) & file_identities([request.turns]))


def _iva_summary(learning: Learning | None) -> str:
    if learning is None or learning.fixed is None:
        return ""
    loss, talkers = learning.fixed.iva.loss, learning.fixed.talkers
    return (
        f"{len(loss)} IVA iterations on {len(talkers.active)} of {talkers.rtfs.shape[1]} bins, "
        f"loss {loss[0]:.3f} to {loss[-1]:.3f}"
    )


def _command(job: Job, request: Request) -> str:
    flag = ["--mic"] * (len(job.inputs) > 1)
    inputs = [word for take in job.inputs for word in (*flag, *take.words())]
    output = as_argument(job.folder.parent)
    return command_line(["fdbss", "separate", *inputs, "-o", output, *request.flags, "--overwrite"])
