"""All the work for one recording, from its files to its folder of results."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fdbss._chain.chain import plan_for
from fdbss._chain.output.plan import Plan
from fdbss._chain.settings import Settings
from fdbss._chain.stored.filters import (
    Filters,
    extra_outputs,
    require_suitable,
    taken_out,
    talker_names,
)
from fdbss._chain.stored.known import Known
from fdbss._errors import FdbssError
from fdbss._io.metadata import Metadata
from fdbss._io.reading import FileRecording
from fdbss._io.records import Source, read_runs
from fdbss._io.results import Destination
from fdbss._io.staging import Identities, require_replaceable, require_writable
from fdbss._io.video import video_name
from fdbss._io.writing import FORMATS
from fdbss._jobs import naming, reporting
from fdbss._jobs.finishing import finish
from fdbss._jobs.found import Outcome
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._jobs.outputs import write_talkers
from fdbss._jobs.people import PEOPLE_FILE, save_people
from fdbss._jobs.planning import Job
from fdbss._jobs.request import MIXDOWN_STEM, REPORT_FILE, Asked
from fdbss._recording import Recording
from fdbss._reports.listening import write_report


@dataclass(frozen=True)
class Request(Asked):
    """What to do with each recording."""

    method: Settings | Filters
    saved: Path | None = None  # where the filters, or else the known people, come from
    known: Known | None = None
    save_filters: Path | None = None
    remarks: Sequence[str] = ()  # for the report
    typed: str = ""  # the command that it shows, if not the usual one

    @property
    def command(self) -> str:
        return "apply" if isinstance(self.method, Filters) else "separate"

    def recorded(self) -> dict[str, Any]:
        method = {} if isinstance(self.method, Filters) else self.method.options()
        return super().recorded() | {
            "method": method,
            "saved": self.saved and self.saved.absolute(),
        }


def destination_of(job: Job, request: Request, inputs: Identities = frozenset()) -> Destination:
    guarded = (inputs, request.spared, bool(job.redone))
    return Destination(
        job.folder, request.command, request.overwrite, job.inputs, request.recorded(), *guarded
    )


def check_destination(job: Job, request: Request, inputs: Identities) -> None:
    """For all that is known so far of what the run will write."""
    method, suffix = request.method, FORMATS[request.format].suffix
    if isinstance(method, Filters):
        names, others = talker_names(method), taken_out(method)
    else:
        usual = () if request.known else ("source_1",)
        names = job.labels.names if job.labels else usual
        others = extra_outputs(denoise=method.denoise, dereverb=method.dereverb)
    stems = naming.output_stems(names) + others
    tags = ["", naming.IMAGES_TAG] if request.images else [""]
    files = [stem + tag + suffix for stem in stems for tag in tags] + request.text_files()
    files += [MIXDOWN_STEM + suffix] if request.level is not None else []
    files += [video_name(job.inputs[0])] if request.video else []
    files += [] if read_runs(job.folder) else naming.unrecorded_results(job.folder)
    if (path := request.save_filters) is not None:
        if path in (job.folder, *map(job.folder.joinpath, files)) or naming.is_result_name(
            path.name
        ):
            raise FdbssError("--save-filters names a result of the run. Use a name like room.npz.")
        require_replaceable([path], overwrite=request.overwrite or bool(job.redone), inputs=inputs)
        require_writable(path.parent)
    destination_of(job, request, inputs).check(files)


def separate_recording(job: Job, request: Request) -> Outcome:
    method, files = request.method, open_files(job.inputs, show_progress=request.show_progress)
    rate, channels = files[0].sample_rate, sum(file.channels for file in files)
    FORMATS[request.format].require_fit(rate, channels if request.images else 1)
    if isinstance(method, Filters):
        require_suitable(method, rate, channels)
    recording = as_recording(files, sync=request.sync)
    plan = plan_for(recording, method, job.labels, request.known)
    with destination_of(job, request).filled() as staged:
        command = request.typed or command_for(job, request)
        outcome = write_results(staged.path, recording, plan, request, files, command)
        staged.found = outcome.found.recorded()
        if (path := request.save_filters) is not None:
            known = request.saved if request.known else None
            outcome.notes += save_people(plan.filters, path, job, known)
            staged.settings[PEOPLE_FILE] = asdict(Source.of(path, job.folder))
    outcome.notes += staged.notes
    return outcome


def write_results(
    folder: Path,
    recording: Recording,
    plan: Plan,
    request: Request,
    files: Sequence[FileRecording] = (),
    command: str = "",
) -> Outcome:
    """There are no ``files`` and no ``command`` if the recording is an array."""
    source = files[0] if files else None
    metadata = source.metadata() if source else Metadata()
    outcome, gain = write_talkers(folder, recording, plan, request, metadata)
    outcome.notes += source.metadata_notes() if source else []
    outcome.details += _details(plan)
    segments = finish(folder, outcome, request, source)
    if request.report:
        takes, found = [file.take for file in files], outcome.found
        written = [x.file for x in found.talkers] + outcome.files[: len(taken_out(plan.filters))]
        paths = [folder / name for name in written]
        if takes and request.level is None:
            mic = plan.filters.reference_mic
            outcome.scores, notes = reporting.scores_for(takes, paths[: len(found.talkers)], mic)
            outcome.notes += notes
        notes = [*request.remarks, *outcome.notes]
        page = reporting.page_for(takes, written, plan, found, segments, notes, command)
        page = reporting.without_folders(
            page, [*(x for t in takes for x in t.parts), request.turns]
        )
        signals = reporting.signals_for(recording, paths, gain, found, request.level is not None)
        write_report(folder / REPORT_FILE, page, signals, outcome.scores)
    return outcome


def _details(plan: Plan) -> list[str]:
    filters, learning, details = plan.filters, plan.learning, list(plan.details)
    if learning and learning.idt:
        loss, talkers = learning.loss, learning.idt.talkers
        details.append(
            f"{len(loss)} IVA iterations on {len(talkers.active)} of {talkers.rtfs.shape[1]} bins, "
            f"loss {loss[0]:.3f} to {loss[-1]:.3f}"
        )
    mics = learning.microphones if learning else []
    between = f" at microphone {mics[-1] + 1} against {mics[0] + 1}" if mics else ""
    delays = zip(talker_names(filters), filters.delays_ms, strict=True)
    return details + [
        f"{name}: delay {x:+.3f} ms{between}" for name, x in delays if filters.delays_ms.any()
    ]


def command_for(job: Job, request: Request) -> str:
    return reporting.repeat_command(
        request.command, job.inputs, request.flags, job.folder, request.saved
    )
