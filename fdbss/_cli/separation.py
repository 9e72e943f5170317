"""``fdbss separate`` and ``fdbss apply``."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import click

from fdbss._chain.settings import OPTIONS, PRESETS, Option, Settings, settings_for
from fdbss._chain.stored.filters import Filters
from fdbss._chain.stored.known import Known
from fdbss._cli import options
from fdbss._cli.messages import about, complain, say, tell_outcome, tell_remarks
from fdbss._cli.options import PATH, TAKE
from fdbss._errors import FdbssError, describe
from fdbss._io.labels import labels_for_each, labels_from
from fdbss._io.staging import require_writable
from fdbss._io.takes import Take
from fdbss._io.writing import FORMATS
from fdbss._jobs.batch import run_batch, still_to_do
from fdbss._jobs.inputs import split_take_notes
from fdbss._jobs.planning import Job, plan_jobs
from fdbss._jobs.recording import Request
from fdbss._parallel import Workers


@dataclass(frozen=True)
class _Batch:
    inputs: tuple[Take, ...]
    mic: tuple[Take, ...]
    output: Path
    skip_existing: bool
    jobs: int
    scheduler: str | None
    verbose: bool


_BATCH_OPTIONS = [field.name for field in fields(_Batch)]
_OWN_TYPES: dict[str, dict[str, Any]] = {
    "speakers": {"type": options.number_or_auto},
    "channels": {"cls": options.ListOption, "type": int},
    "delays_ms": {"type": float, "nargs": 2},
}


def _flag(name: str, option: Option) -> Callable[[Any], Any]:
    flag, kind = name.replace("_", "-"), _OWN_TYPES.get(name, {})
    if option.choices:
        kind = {"type": click.Choice(list(option.choices))}
    elif option.limits:
        kind = {"type": int if option.metavar == "N" else float}
    elif option.switch or option.negatable:
        kind = {"is_flag": True, "default": None}
    kind = {"cls": options.MethodOption if option.of_method else click.Option} | kind
    spelling = f"--{flag}/--no-{flag}" if option.negatable else f"--{flag}"
    return click.option(spelling, metavar=option.metavar or None, help=option.help, **kind)


def _flags(*, of_method: bool) -> Callable[[Any], Any]:
    return options.combined(*(_flag(n, o) for n, o in OPTIONS.items() if o.of_method == of_method))


_file_options = options.combined(
    click.argument("inputs", nargs=-1, type=TAKE, metavar="INPUT..."),
    click.option(
        "--mic",
        multiple=True,
        type=TAKE,
        metavar="FILE",
        help="One file per microphone, in place of INPUT; repeat for each.",
    ),
    options.output("separated"),
    click.option(
        "--skip-existing", is_flag=True, help="Skip inputs that are done, and add what they lack."
    ),
    click.option(
        "--format",
        type=click.Choice(list(FORMATS)),
        default="float",
        help="32-bit float WAV (the default), PCM WAV, or 24-bit FLAC.",
    ),
    click.option("--images", is_flag=True, help="Also write each talker at all microphones."),
    options.extras,
    options.verbose,
    options.workers(1),
)


@click.command(cls=options.ListCommand)
@_flags(of_method=False)
@options.turns
@options.known
@click.option("--same-people", is_flag=True, help="Give a person one name across all the inputs.")
@options.level
@_file_options
@click.option(
    "--save-filters", type=PATH, metavar="FILE", help="Keep the people, for apply or --known."
)
@click.option(
    "--preset",
    cls=options.MethodOption,
    type=click.Choice(list(PRESETS)),
    default="auto",
    help="auto (the default) suits itself to the recording; paper is the published method. "
    "The flags below override it.",
)
@_flags(of_method=True)
def separate(preset: str, known: Path | None, **given: Any) -> int:
    """Write one file per talker.

    Each INPUT is a recording (WAV, FLAC, MP3, M4A, video...) or a folder of them. Its talkers go to
    DIR/<stem>/source_1.wav, source_2.wav and so on, the one nearest the first microphone first,
    or to files under their names in --turns. a_001.wav + a_002.wav is one recording.
    """
    given["channels"] = given["channels"] or None
    settings = settings_for(preset, **{name: given.pop(name) for name in OPTIONS})
    if given["same_people"]:
        settings.for_known_people()
    return _run(settings, saved=known, known=known and Known.of(known), **given)


@click.command(cls=options.ListCommand)
@click.argument("filters", type=PATH)
@_file_options
def apply(filters: Path, **given: Any) -> int:
    """Separate with filters kept by `separate --save-filters`.

    The microphones must be the same. People are known by their voices, and may sit elsewhere.
    """
    return _run(Filters.load(filters), saved=filters, **given)


def _run(method: Settings | Filters, **given: Any) -> int:
    batch = _Batch(**{name: given.pop(name) for name in _BATCH_OPTIONS})
    request = Request(method, flags=options.typed_flags(*_BATCH_OPTIONS, "overwrite"), **given)
    inputs, mic, output, skip_existing = batch.inputs, batch.mic, batch.output, batch.skip_existing
    if bool(inputs) == bool(mic) or len(mic) == 1:
        raise click.UsageError("Give either INPUT files and folders, or --mic two or more times.")
    if skip_existing and request.overwrite:
        raise click.UsageError("Give either --overwrite or --skip-existing, not both.")
    workers = Workers(batch.jobs, batch.scheduler)
    planned = plan_jobs(inputs, mic, output)
    if request.save_filters and len(planned) > 1:
        raise FdbssError(f"--save-filters takes one recording, not {len(planned)}. Run each alone.")
    if request.turns:
        each = labels_for_each(labels_from(request.turns), [job.inputs[0].path for job in planned])
        planned = [replace(job, labels=own) for job, own in zip(planned, each, strict=True)]
    require_writable(output)
    pending = still_to_do(planned, request) if skip_existing else planned
    if request.transcript and pending:
        request.whisper()
    tell_remarks(split_take_notes(inputs), [])
    failed, waiting = [], {job.folder for job in pending}
    for job in (job for job in planned if job.folder not in waiting):
        if not _complete(job, request):
            failed.append(job.inputs[0].path)
    skipped = len(planned) - len(pending) - len(failed)
    if request.same_people:
        from fdbss._editing.same_people import run_linked

        outcomes = run_linked(planned, pending, request, output)
    else:
        outcomes = run_batch(planned, pending, request, workers)
    for job, outcome in outcomes:
        name = job.inputs[0].path
        if isinstance(outcome, str):
            failed.append(name)
            instead = "--overwrite in place of --skip-existing" if skip_existing else "--overwrite"
            complain("error", about(name, outcome.replace("Pass --overwrite", f"Pass {instead}")))
            continue
        tell_outcome(name, job.folder, outcome, report=request.report, verbose=batch.verbose)
        failed += [name] if outcome.failures else []
        if request.save_filters:
            say(f"  The filters are in {request.save_filters}.")
    if request.same_people or request.transcript:
        _gather(output, new=request.same_people or len(planned) > 1)
    if len(planned) > 1 or not pending:
        done = len(planned) - skipped - len(failed)
        say(f"{done} separated, {skipped} skipped, {len(failed)} failed")
        for name in failed:
            say(f"  failed: {name}")
    return 1 if failed else 0


def _gather(output: Path, *, new: bool) -> None:
    """Bring a study's table up to date. Only several recordings begin a ``new`` study."""
    from fdbss._editing.study import gather, regather

    if output.is_dir():
        tell_remarks(gather(output) if new else regather(output / "results"), [])


def _complete(job: Job, request: Request) -> bool:
    """Add what a skipped recording's results lack. Returns whether that worked."""
    from fdbss._editing.adding import add_missing

    name = job.inputs[0].path
    try:
        outcome = add_missing(job, request) if request.flags else None
    except Exception as error:  # whatever is wrong with one file, the others go on
        complain("error", about(name, describe(error)))
        return False
    if outcome and outcome.files:
        say(f"{name}: added {', '.join(outcome.files)} to {job.folder}")
    if outcome:
        tell_remarks(outcome.notes, outcome.found.warnings, name)
    return True
