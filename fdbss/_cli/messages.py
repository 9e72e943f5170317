"""What the commands print. Results go to standard output, trouble to standard error."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import click

from fdbss._jobs.recording import Outcome
from fdbss._reports.tables import printable


def say(text: object) -> None:
    click.echo(printable(text))


def complain(kind: str, text: str) -> None:
    click.echo(f"{kind}: {printable(text)}", err=True)


def tell_remarks(prefix: str, notes: Sequence[str], warnings: Sequence[str]) -> None:
    for kind, remarks in (("note", notes), ("warning", warnings)):
        for remark in remarks:
            complain(kind, prefix + remark)


def tell_outcome(name: Path, folder: Path, outcome: Outcome) -> None:
    say(f"{name}: {outcome.iva_summary}" if outcome.iva_summary else f"{name}:")
    mics = outcome.microphones
    between = f" at microphone {mics[-1]} against {mics[0]}" if mics else ""
    delays = [f"  delay {delay:+.3f} ms{between}" for delay in outcome.delays_ms]
    for file, delay in zip_longest(outcome.files, delays, fillvalue=""):
        say(f"  {folder / file}{delay}")
    tell_remarks(f"{name}: ", outcome.notes, outcome.warnings)
    if outcome.scores:
        click.echo(f"\n{outcome.scores}\n")
