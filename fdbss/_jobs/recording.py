"""All the work for one recording, from its files to its folder of results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.staging import require_replaceable, require_writable, staged_folder
from fdbss._io.writing import FORMATS
from fdbss._jobs import outputs, reporting
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.naming import Job
from fdbss._jobs.timeline import TIMELINE_FILES, write_timeline
from fdbss._pipeline.offline.learn import Learning, learn, require_suitable, reuse
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters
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
    sync: bool = True
    report: bool = False
    save_filters: Path | None = None
    overwrite: bool = False
    show_progress: bool = True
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


def check_destination(job: Job, request: Request, inputs: frozenset[tuple[int, int]]) -> None:
    method, extras = request.method, list(TIMELINE_FILES) * request.timeline
    if (
        method.denoise
        if isinstance(method, Settings)
        else method.following and method.following.denoise
    ):
        extras.append(outputs.NOISE_STEM + FORMATS[request.format].suffix)
    earlier = [*outputs.result_files(job.folder), *(job.folder / name for name in extras)]
    if request.save_filters is not None:
        if outputs.is_result_name(request.save_filters.name) or request.save_filters == job.folder:
            raise FdbssError("--save-filters names a result of the run. Use a name like room.npz.")
        earlier.append(request.save_filters)
        require_writable(request.save_filters.parent)
    require_replaceable(earlier, overwrite=request.overwrite, inputs=inputs)
    require_writable(job.folder)


def separate_recording(job: Job, request: Request, tag: str) -> Outcome:
    with staged_folder(job.folder, stale=outputs.result_files(job.folder), tag=tag) as staged:
        outcome, filters = separate_into(staged, job.inputs, request, _command(job, request))
    if request.save_filters is not None:
        filters.save(request.save_filters, overwrite=request.overwrite)
    return outcome


def separate_into(
    folder: Path, inputs: Sequence[Path], request: Request, command: str
) -> tuple[Outcome, Filters]:
    kind, method = FORMATS[request.format], request.method
    files = open_files(inputs, show_progress=request.show_progress)
    rate, channels = files[0].sample_rate, sum(file.channels for file in files)
    kind.require_fit(rate, channels if request.images else 1)
    if isinstance(method, Filters):
        require_suitable(method, rate, channels)
    recording = as_recording(files, sync=request.sync)
    prepared = reuse(recording, method) if isinstance(method, Filters) else learn(recording, method)
    filters, learning = prepared.filters, prepared.learning

    gain = outputs.gain_for(kind, recording, prepared, images=request.images)
    finder = TurnFinder(rate, prepared.levels.peak) if request.timeline or request.report else None
    written = outputs.write_talkers(
        folder, kind, recording, prepared, images=request.images, gain=gain, finder=finder
    )
    turns = finder.turns() if finder else ()
    if request.timeline:
        write_timeline(folder, inputs[0].stem, turns)
    outcome = Outcome(
        files=written + list(TIMELINE_FILES) * request.timeline,
        delays_ms=filters.delays_ms.tolist(),
        microphones=[channel + 1 for channel in learning.microphones] if learning else [],
        iva_summary=_iva_summary(learning),
        notes=[*prepared.notes, *outputs.gain_notes(gain)],
        warnings=prepared.warnings,
    )
    if request.report:
        paths = [folder / name for name in written]
        sources = paths[: len(filters.taps)]
        outcome.scores, notes = reporting.scores_for(inputs, sources, filters.reference_mic)
        outcome.notes += notes
        notes = [*request.remarks, *outcome.notes]
        page = reporting.page_for(inputs, written, prepared, turns, notes, command)
        signals = reporting.signals_for(recording, paths, gain, prepared)
        write_report(folder / outputs.REPORT_FILE, page, signals, outcome.scores)
    return outcome, filters


def _iva_summary(learning: Learning | None) -> str:
    if learning is None or learning.fixed is None:
        return ""
    loss, talkers = learning.fixed.iva.loss, learning.fixed.talkers
    return (
        f"{len(loss)} IVA iterations on {len(talkers.active)} of {talkers.rtfs.shape[1]} bins, "
        f"loss {loss[0]:.3f} to {loss[-1]:.3f}"
    )


def _command(job: Job, request: Request) -> str:
    names = [as_argument(path) for path in job.inputs]
    inputs = names if len(names) == 1 else [word for name in names for word in ("--mic", name)]
    output = as_argument(job.folder.parent)
    return command_line(["fdbss", "separate", *inputs, "-o", output, *request.flags, "--overwrite"])
