"""Many recordings, of which a bad one does not stop the rest."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from fdbss._errors import FdbssError, describe
from fdbss._io.records import read_runs
from fdbss._io.staging import discard_staged, file_identities
from fdbss._io.writing import FORMATS
from fdbss._jobs.found import Outcome
from fdbss._jobs.naming import output_stems
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request, check_destination, separate_recording
from fdbss._jobs.request import TRANSCRIPT_FILES
from fdbss._parallel import Workers
from fdbss._pipeline.output.filters import Filters


def still_to_do(jobs: Sequence[Job], request: Request) -> list[Job]:
    """Those that have no results, or whose input is no longer the one that they came from."""
    pending = []
    for job in jobs:
        runs = [run for run in read_runs(job.folder) if run.command in ("separate", "apply")]
        if not runs:
            pending += [job] * (not _seems_done(job, request))
        elif not runs[-1].was_of(job.inputs):
            pending.append(replace(job, changed=True))
        elif request.transcript and set(TRANSCRIPT_FILES).isdisjoint(runs[-1].files):
            pending.append(replace(job, unfinished=True))
        elif not any(not path.name.startswith(".") for path in job.folder.iterdir()):
            pending.append(job)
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
        paths = {name: getattr(request, name) for name in ("save_filters", "turns", "saved")}
        paths = {name: path and path.absolute() for name, path in paths.items()}
        model = request.recorded()["model"]
        request = replace(request, **paths, model=model and str(model), show_progress=False)
    tag = os.urandom(4).hex()
    try:
        with closing(workers.map(partial(_attempt, request, tag), tasks)) as outcomes:
            yield from zip(ready, outcomes, strict=True)
    finally:
        discard_staged([job.folder for job in ready], tag)


def _attempt(request: Request, tag: str, job: Job) -> Outcome | str:
    try:
        outcome = separate_recording(job, request, tag)
        outcome.notes[:0] = ["It has changed, so it was separated again."] * job.changed
        return outcome
    except Exception as error:  # whatever is wrong with one file, the others go on
        return describe(error)
