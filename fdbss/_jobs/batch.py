"""Many recordings, of which a bad one does not stop the rest."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from fdbss._errors import FdbssError, describe
from fdbss._io.staging import discard_staged, file_identities
from fdbss._jobs.naming import result_files
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import (
    Outcome,
    Request,
    check_destination,
    separate_recording,
    talker_files,
)
from fdbss._parallel import Workers


def is_done(job: Job, request: Request) -> bool:
    """Results appear all at once, so a talker means a finished run."""
    if named := talker_files(job, request):
        return named[0].exists()
    return "source_1" in {path.stem for path in result_files(job.folder)}


def run_batch(
    jobs: Sequence[Job], pending: Sequence[Job], request: Request, workers: Workers
) -> Iterator[tuple[Job, Outcome | str]]:
    """Each pending job with its outcome, or with why it failed. No job's input is written to."""
    parts = (part for job in jobs for take in job.inputs for part in take.parts)
    inputs = file_identities(filter(None, [request.turns, *parts]))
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
        save_filters, turns = (p and p.absolute() for p in (request.save_filters, request.turns))
        request = replace(request, save_filters=save_filters, turns=turns, show_progress=False)
    tag = os.urandom(4).hex()
    try:
        with closing(workers.map(partial(_attempt, request, tag), tasks)) as outcomes:
            yield from zip(ready, outcomes, strict=True)
    finally:
        discard_staged([job.folder for job in ready], tag)


def _attempt(request: Request, tag: str, job: Job) -> Outcome | str:
    try:
        return separate_recording(job, request, tag)
    except Exception as error:  # whatever is wrong with one file, the others go on
        return describe(error)
