"""All the work for one recording, from its files to its folder of results."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.reading import open_recording
from fdbss._io.staging import (
    as_argument,
    require_replaceable,
    require_writable,
    staged_folder,
)
from fdbss._io.writing import FORMATS
from fdbss._jobs import outputs
from fdbss._jobs.naming import Job
from fdbss._pipeline.filters import Filters
from fdbss._pipeline.learn import Prepared, learn, reuse
from fdbss._pipeline.settings import Settings
from fdbss._reports.listening import write_report
from fdbss._reports.tables import Table
from fdbss._scenes.scenes import find_scene
from fdbss._scenes.scoring import evaluate_files, score_table


@dataclass(frozen=True)
class Request:
    """What to do with each recording."""

    method: Settings | Filters
    format: str = "float"
    images: bool = False
    report: bool = False
    save_filters: Path | None = None
    overwrite: bool = False
    show_progress: bool = True
    remarks: Sequence[str] = ()  # for the report
    flags: Sequence[str] = ()  # as typed, for the report's command


@dataclass
class Outcome:
    sources: list[str] = field(default_factory=list)
    delays_ms: list[float] = field(default_factory=list)
    microphones: list[int] = field(default_factory=list)  # counted from 1
    iva_summary: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scores: Table | None = None


def check_destination(job: Job, request: Request, inputs: frozenset[tuple[int, int]]) -> None:
    earlier = outputs.result_files(job.folder)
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
    recording = open_recording(inputs, show_progress=request.show_progress)
    kind.container(recording.channels if request.images else 1, 0)
    prepared = reuse(recording, method) if isinstance(method, Filters) else learn(recording, method)
    gain = outputs.gain_for(kind, recording, prepared, images=request.images)
    outcome = Outcome(
        sources=outputs.write_talkers(
            folder, kind, recording, prepared, images=request.images, gain=gain
        ),
        delays_ms=prepared.filters.delays_ms.tolist(),
        notes=[*prepared.notes, *outputs.gain_notes(gain)],
        warnings=prepared.warnings,
    )
    if learning := prepared.learning:
        outcome.microphones = [channel + 1 for channel in learning.microphones]
        outcome.iva_summary = (
            f"{len(learning.loss)} IVA iterations on {len(learning.talkers.active)} of "
            f"{learning.talkers.rtfs.shape[1]} bins, loss {learning.loss[0]:.3f} to "
            f"{learning.loss[-1]:.3f}"
        )
    if request.report:
        sources = [folder / name for name in outcome.sources]
        _score_if_possible(inputs, sources, prepared, outcome)
        write_report(
            folder / outputs.REPORT_FILE,
            inputs=inputs,
            sources=sources,
            gain=gain,
            prepared=prepared,
            notes=[*request.remarks, *outcome.notes],
            scores=outcome.scores,
            command=command,
        )
    return outcome, prepared.filters


def _score_if_possible(
    inputs: Sequence[Path], sources: list[Path], prepared: Prepared, outcome: Outcome
) -> None:
    """References are the ``image_k`` files beside an input named ``mix``."""
    if len(inputs) > 1 or inputs[0].stem != "mix" or not os.access(inputs[0].parent, os.R_OK):
        return
    if references := find_scene(inputs[0].parent)[1]:
        try:
            scores = evaluate_files(inputs[0], references, sources, prepared.filters.reference_mic)
        except FdbssError as error:
            outcome.notes.append(f"The references could not be scored. {error}")
        else:
            outcome.notes += scores.notes
            outcome.scores = score_table(scores, [p.name for p in references], outcome.sources)


def _command(job: Job, request: Request) -> str:
    names = [as_argument(path) for path in job.inputs]
    inputs = names if len(names) == 1 else [word for name in names for word in ("--mic", name)]
    output = as_argument(job.folder.parent)
    return shlex.join(["fdbss", "separate", *inputs, "-o", output, *request.flags, "--overwrite"])
