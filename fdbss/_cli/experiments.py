"""``fdbss reproduce`` and ``fdbss compare``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from fdbss._chain.settings import PRESETS
from fdbss._cli import options
from fdbss._cli.messages import say, tell_remarks
from fdbss._cli.options import PATH, ListCommand, ListOption
from fdbss._experiments.comparison.findings import NAME, comparison_findings
from fdbss._experiments.comparison.trials import make_design
from fdbss._experiments.reproduction import EXPERIMENTS, runner
from fdbss._parallel import Workers
from fdbss._reports.findings import Findings, check_destination
from fdbss._shell import as_argument, command_line


class _IdtOption(click.Option):
    section = "The idt experiment"


class _IdtList(_IdtOption, ListOption):
    pass


_idt_option = partial(click.option, cls=_IdtOption)


@click.command(cls=ListCommand)
@click.argument("experiment", type=click.Choice(["idt", "estimators", "ecg", "all"]))
@options.output("reproduction")
@options.speech
@click.option("--signal", type=PATH, metavar="FILE", help="A clean ECG in place of the synthetic.")
@click.option("--quick", is_flag=True, help="A small run, to see what it does.")
@options.seed
@options.workers(-1)
@_idt_option("--trials", type=int, metavar="N", help="Rooms to draw; 20 by default.")
@_idt_option(
    "--active",
    cls=_IdtList,
    type=float,
    metavar="PERCENT...",
    help="The values of p; 5, 10 ... 100.",
)
@_idt_option("--epsilon", type=float, metavar="X", help="The LASSO penalty; 0.03 by default.")
@_idt_option("--weighted", is_flag=True, help="Use the weighted LASSO, whose penalty is 0.05.")
@_idt_option("--spacing", type=float, metavar="METRES", help="Between the microphones; 0.1.")
@_idt_option(
    "--order", "orders", cls=_IdtList, type=int, metavar="N...", help="Reflection orders; 1 and 10."
)
@_idt_option("--absorption", type=float, metavar="X", help="Of the walls, from 0 to 1; 0.8.")
@_idt_option("--whole-samples", is_flag=True, help="Round every delay to whole samples.")
def reproduce(
    experiment: str,
    output: Path,
    overwrite: bool,
    speech: tuple[Path, ...],
    signal: Path | None,
    quick: bool,
    seed: int,
    jobs: int,
    scheduler: str | None,
    **idt: Any,
) -> None:
    """Rerun the paper's experiments.

    \b
    idt         separation from a part of the bins, with a verdict on each claim
    estimators  the six simulations of INV and LS
    ecg         removal of a simulated interference from an ECG

    Each writes its table, figures, settings and a page to DIR.
    """
    if signal and experiment not in ("ecg", "all"):
        raise click.UsageError("--signal belongs to the ecg experiment.")
    given = {name: value for name, value in idt.items() if options.was_typed(name)}
    if given and experiment not in ("idt", "all"):
        flag = next(iter(given)).replace("_", "-").replace("orders", "order")
        raise click.UsageError(f"--{flag} belongs to the idt experiment.")
    run = runner(speech, signal, seed, Workers(jobs, scheduler), given, quick=quick)
    chosen = EXPERIMENTS if experiment == "all" else [experiment]
    for name in chosen:
        check_destination(output, name, overwrite=overwrite)
    for name in chosen:
        _publish(run(name), output, overwrite, ["reproduce", experiment])


@click.command(cls=ListCommand)
@click.argument("scenes", nargs=-1, type=PATH, metavar="[SCENE_DIR]...")
@options.output("comparison")
@click.option(
    "--active", cls=ListOption, type=float, metavar="PERCENT...", help="The values of p to try."
)
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="paper",
    show_default=True,
    help="Whose window, IVA and scaling to use.",
)
@options.speech
@click.option("--quick", is_flag=True, help="Only the first two scenes, and four values of p.")
@options.seed
@options.workers(-1)
def compare(
    scenes: tuple[Path, ...],
    output: Path,
    overwrite: bool,
    jobs: int,
    scheduler: str | None,
    active: tuple[float, ...],
    preset: str,
    speech: tuple[Path, ...],
    quick: bool,
    seed: int,
) -> None:
    """Rank the completion methods.

    Each SCENE_DIR holds mix, image_1 and image_2 as audio files, or holds such folders. With
    none, twelve rooms are simulated. To add a method of your own, call fdbss.compare in Python.
    """
    workers = Workers(jobs, scheduler)
    design = make_design(
        scenes, {}, active=active, preset=preset, speech=speech, quick=quick, seed=seed
    )
    check_destination(output, NAME, overwrite=overwrite)
    findings = comparison_findings(design, workers)
    _publish(findings, output, overwrite, ["compare", *map(as_argument, scenes)])


def _publish(findings: Findings, output: Path, overwrite: bool, words: list[str]) -> None:
    flags = options.typed_flags("output", "overwrite", "jobs", "scheduler")
    page, notes = findings.write(
        output, overwrite=overwrite, command=command_line(["fdbss", *words, *flags, "--overwrite"])
    )
    click.echo(f"{findings}\n")
    tell_remarks(notes, [])
    say(f"Open {page} for the figures. The numbers are in {page.with_suffix('.csv')}.")
    click.echo()
