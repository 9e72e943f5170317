"""The file of saved people, which outlives the run that wrote it."""

from contextlib import suppress
from pathlib import Path

from fdbss._chain.stored.filters import Filters
from fdbss._errors import FdbssError
from fdbss._io.placing import free_name
from fdbss._io.records import SEPARATIONS, Run, Source, digest, read_runs, reviewed_run
from fdbss._io.staging import file_identities, staged_file
from fdbss._jobs.planning import Job

PEOPLE_FILE = "people_file"  # in a run's settings: the file that it saved, as a source


def save_people(filters: Filters, path: Path, job: Job, known: Path | None) -> list[str]:
    """Returns notes. What is there stays too, unless the new file holds all that it did."""
    notes, carried_over = [], known and file_identities([known]) == file_identities([path])
    with staged_file(path, overwrite=True) as staged:
        filters.save(staged)
        is_lost = path.exists() and not carried_over and digest(path) != digest(staged)
        if is_lost and not _is_superseded(path, job, filters):
            path.rename(kept := free_name(path))
            notes.append(
                f"{path} held other people or other work, so it was kept as {kept.name}. To add "
                "people to a file, give it to --known as well."
            )
    return notes


def people_file(run: Run, folder: Path) -> Path | None:
    """The one that this run saved, if it is still as it was."""
    with suppress(KeyError, TypeError):
        return Source(**run.settings[PEOPLE_FILE]).found_from(folder)
    return None


def _is_superseded(path: Path, job: Job, filters: Filters) -> bool:
    """Whether an earlier run of this recording saved it, with no name that is now gone."""
    runs = read_runs(job.folder)
    for run in (x for x in runs if x.command in SEPARATIONS and x.is_within(job.inputs)):
        with suppress(FdbssError):
            if (saved := people_file(run, job.folder)) and digest(saved) == digest(path):
                old = Filters.load(path)
                names = {*old.names, *(old.people.absent if old.people else ())}
                return names <= {*filters.names} and run != reviewed_run(job.folder, runs)
    return False
