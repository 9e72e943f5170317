"""Separate recordings one after another, each knowing the people of those before it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fdbss._chain.stored.known import Known
from fdbss._editing.folder import Results
from fdbss._editing.study import linked
from fdbss._editing.voices import voices_of
from fdbss._jobs.batch import run_batch
from fdbss._jobs.found import Outcome
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request
from fdbss._parallel import Workers


def run_linked(
    jobs: Sequence[Job], pending: Sequence[Job], request: Request, study: Path
) -> Iterator[tuple[Job, Outcome | str]]:
    """The study's earlier results count too, with the names that they have now."""
    known = request.known or Known()
    for results in linked(study):
        known = known.joined(voices_of(results).voices)
    for job in pending:
        for _, outcome in run_batch(jobs, [job], replace(request, known=known), Workers(1, None)):
            if not isinstance(outcome, str):
                known = known.joined(voices_of(Results.of(job.folder)).voices)
            yield job, outcome
