"""Many recordings, of which a bad one does not stop the rest."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from fdbss._chain.stored.filters import Filters
from fdbss._errors import FdbssError, describe
from fdbss._io.records import SEPARATIONS, read_runs
from fdbss._io.staging import discard_abandoned, file_identities
from fdbss._io.writing import FORMATS
from fdbss._jobs.found import Outcome, missing_tracks
from fdbss._jobs.naming import output_stems
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request, check_destination, separate_recording
from fdbss._parallel import Workers


def still_to_do(jobs: Sequence[Job], request: Request) -> list[Job]:
    """Those whose tracks are not all there, or came from what the input no longer is."""
    pending = []
    for job in jobs:
        runs = [run for run in read_runs(job.folder) if run.command in SEPARATIONS]
        if not runs:
            if not _seems_done(job, request):
                pending.append(job)
        elif not runs[-1].was_of(job.inputs):
            pending.append(replace(job, redone="It has changed"))
        elif lost := missing_tracks(job.folder, runs[-1]):
            pending.append(replace(job, redone=f"{lost[0]} was missing"))
    return pending


def _seems_done(job: Job, request: Request) -> bool:
    """In a folder of an earlier release. Results appear all at once, so one talker will do."""
    saved = request.method.names if isinstance(request.method, Filters) else ()
    stem = output_stems((job.labels.names if job.labels else saved) or ["source_1"])[0]
    return any((job.folder / f"{stem}{kind.suffix}").exists() for kind in FORMATS.values())


def run_batch(
    jobs: Sequence[Job], pending: Sequence[Job], request: Request, workers: Workers
) -> Iterator[tuple[Job, Outcome | str]]:
    """Each pending job with its outcome, or with why it failed. No job's input is written to."""
    parts = (part for job in jobs for take in job.inputs for part in take.parts)
    inputs = file_identities(parts) | request.spared
    ready = []
    for job in pending:
        try:
            check_destination(job, request, inputs)
            ready.append(job)
        except (FdbssError, OSError) as error:
            yield job, describe(error)
    tasks = ready
    if workers.scheduler or (workers.jobs != 1 and len(ready) > 1):
        # Workers have working folders of their own, and their progress bars would collide.
        tasks = [
            replace(
                job, inputs=tuple(p.absolute() for p in job.inputs), folder=job.folder.absolute()
            )
            for job in ready
        ]
        named = ("save_filters", "turns", "saved", "vocabulary")
        paths = {name: getattr(request, name) for name in named}
        paths = {name: path and path.absolute() for name, path in paths.items()}
        model = request.recorded()["model"]
        request = replace(request, **paths, model=model and str(model), show_progress=False)
    try:
        with closing(workers.map(partial(_attempt, request), tasks)) as outcomes:
            yield from zip(ready, outcomes, strict=True)
    finally:
        # Workers are killed on Ctrl-C, wherever they had staged their files.
        for home in {x for job in ready for x in (job.folder, *job.folder.absolute().parents)}:
            discard_abandoned(home)


def _attempt(request: Request, job: Job) -> Outcome | str:
    try:
        outcome = separate_recording(job, request)
        if job.redone:
            outcome.notes.insert(0, f"{job.redone}, so it was separated again.")
        return outcome
    except Exception as error:  # whatever is wrong with one file, the others go on
        return describe(error)
