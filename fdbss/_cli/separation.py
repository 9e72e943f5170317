"""``fdbss separate`` and ``fdbss apply``."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import click

from fdbss._cli import options
from fdbss._cli.messages import about, complain, say, tell_outcome, tell_remarks
from fdbss._cli.options import PATH, TAKE
from fdbss._errors import FdbssError
from fdbss._io.labels import labels_from
from fdbss._io.staging import require_writable
from fdbss._io.takes import Take
from fdbss._io.writing import FORMATS
from fdbss._jobs.batch import is_done, run_batch
from fdbss._jobs.inputs import split_take_notes
from fdbss._jobs.naming import plan_jobs
from fdbss._jobs.outputs import REPORT_FILE
from fdbss._jobs.recording import Request
from fdbss._parallel import Workers
from fdbss._pipeline.offline.settings import COMPLETIONS, IVAS, PRESETS, Options, settings_for
from fdbss._pipeline.output.filters import Filters
from fdbss.stages.images import SCALINGS

_BATCH_OPTIONS = ("inputs", "mic", "output", "skip_existing", "jobs", "scheduler")
_method_option = partial(click.option, cls=options.MethodOption)


@dataclass(frozen=True)
class _Batch:
    inputs: tuple[Take, ...]
    mic: tuple[Take, ...]
    output: Path
    skip_existing: bool
    jobs: int
    scheduler: str | None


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
    click.option("--skip-existing", is_flag=True, help="Skip inputs that have results already."),
    click.option(
        "--format",
        type=click.Choice(list(FORMATS)),
        default="float",
        help="32-bit float WAV (the default), PCM WAV, or 24-bit FLAC.",
    ),
    click.option("--images", is_flag=True, help="Also write each talker at all microphones."),
    options.timeline,
    options.video,
    options.sync,
    options.workers(1),
)


@click.command(cls=options.ListCommand)
@click.option(
    "--speakers", type=options.number_or_auto, metavar="N|auto", help="Talkers; 2 by default."
)
@click.option(
    "--turns",
    type=PATH,
    metavar="FILE",
    help="Who speaks when, as Audacity labels or RTTM; one turn each will do. Names the files.",
)
@click.option("--denoise", is_flag=True, default=None, help="Move the background to noise.wav.")
@click.option("--dereverb", is_flag=True, default=None, help="Move the echo to reverb.wav.")
@click.option(
    "--follow/--no-follow",
    default=None,
    help="Follow people as they move. By default, as far as fixed filters fall short.",
)
@_file_options
@click.option("--report", is_flag=True, help="Write a page to hear and see the result.")
@click.option("--save-filters", type=PATH, metavar="FILE", help="Keep the filters, for apply.")
@click.option(
    "--channels", cls=options.ListOption, type=int, metavar="N...", help="Use only these, from 1."
)
@click.option("--reference-mic", type=int, metavar="N", help="Hear them at this one, from 1.")
@click.option("--mask", is_flag=True, default=None, help="Soft mask: less crosstalk, less natural.")
@_method_option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="auto",
    help="auto (the default) suits itself to the recording; paper is the published method. "
    "The flags below override it.",
)
@_method_option("--window", type=int, metavar="N", help="STFT window in samples.")
@_method_option("--hop", type=int, metavar="N", help="STFT hop in samples.")
@_method_option("--active", type=float, metavar="PERCENT", help="Share of the bins that IVA gets.")
@_method_option(
    "--iva", type=click.Choice(list(IVAS)), help="Natural gradient or auxiliary function."
)
@_method_option("--iterations", type=int, metavar="N", help="Run exactly this many IVA iterations.")
@_method_option("--local-model/--no-local-model", default=None, help="Refine with a local model.")
@_method_option("--align/--no-align", default=None, help="Align the talkers across bins.")
@_method_option(
    "--complete", type=click.Choice(list(COMPLETIONS)), help="How to fill the other bins."
)
@_method_option("--epsilon", type=float, metavar="X", help="The LASSO penalty.")
@_method_option("--delays-ms", type=float, nargs=2, metavar="A B", help="Known delays, for tdoa.")
@_method_option(
    "--lengthen/--no-lengthen", default=None, help="Refit the filters at a long window."
)
@_method_option("--polish/--no-polish", default=None, help="Fine-tune them on short frames.")
@_method_option("--scaling", type=click.Choice(SCALINGS), help="Inverse or least-squares images.")
def separate(
    inputs: tuple[Take, ...],
    mic: tuple[Take, ...],
    output: Path,
    overwrite: bool,
    skip_existing: bool,
    format: str,
    images: bool,
    timeline: bool,
    video: bool,
    sync: bool,
    jobs: int,
    scheduler: str | None,
    report: bool,
    save_filters: Path | None,
    preset: str,
    turns: Path | None,
    **method: Unpack[Options],
) -> int:
    """Write one file per talker.

    Each INPUT is a recording (WAV, FLAC, MP3, M4A, video...) or a folder of them. Its talkers go to
    DIR/<stem>/source_1.wav, source_2.wav and so on, the one nearest the first microphone first,
    or to files under their names in --turns. a_001.wav + a_002.wav is one recording.
    """
    method["channels"] = method["channels"] or None
    request = Request(
        settings_for(preset, **method),
        format=format,
        images=images,
        timeline=timeline,
        video=video,
        sync=sync,
        report=report,
        save_filters=save_filters,
        overwrite=overwrite,
        turns=turns,
        flags=options.typed_flags(*_BATCH_OPTIONS, "overwrite"),
    )
    return _run(request, _Batch(inputs, mic, output, skip_existing, jobs, scheduler))


@click.command(cls=options.ListCommand)
@click.argument("filters", type=PATH)
@_file_options
def apply(
    filters: Path,
    inputs: tuple[Take, ...],
    mic: tuple[Take, ...],
    output: Path,
    overwrite: bool,
    skip_existing: bool,
    format: str,
    images: bool,
    timeline: bool,
    video: bool,
    sync: bool,
    jobs: int,
    scheduler: str | None,
) -> int:
    """Separate with filters kept by `separate --save-filters`.

    The microphones must be the same. People are known by their voices, and may sit elsewhere.
    """
    request = Request(
        Filters.load(filters), format, images, timeline, video, sync, overwrite=overwrite
    )
    return _run(request, _Batch(inputs, mic, output, skip_existing, jobs, scheduler))


def _run(request: Request, batch: _Batch) -> int:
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
        labels, alone = labels_from(request.turns), len(planned) == 1
        planned = [
            replace(job, labels=labels.of_recording(job.inputs[0].path.stem, alone=alone))
            for job in planned
        ]
    require_writable(output)
    pending = [job for job in planned if not (skip_existing and is_done(job, request))]
    tell_remarks(split_take_notes(inputs), [])
    failed = []
    for job, outcome in run_batch(planned, pending, request, workers):
        name = job.inputs[0].path
        if isinstance(outcome, str):
            failed.append(name)
            complain("error", about(name, outcome))
            continue
        tell_outcome(name, job.folder, outcome)
        if request.report:
            say(f"  Open {job.folder / REPORT_FILE} to listen.")
        if request.save_filters:
            say(f"  The filters are in {request.save_filters}.")
    if len(planned) > 1 or not pending:
        skipped = len(planned) - len(pending)
        say(f"{len(pending) - len(failed)} separated, {skipped} skipped, {len(failed)} failed")
        for name in failed:
            say(f"  failed: {name}")
    return 1 if failed else 0
