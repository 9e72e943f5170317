"""What the commands print. Results go to standard output, trouble to standard error."""

from pathlib import Path

import click

from fdbss._jobs.recording import Outcome
from fdbss._reports.tables import printable


def say(text: object) -> None:
    click.echo(printable(text))


def complain(kind: str, text: str) -> None:
    click.echo(f"{kind}: {printable(text)}", err=True)


def tell_outcome(name: Path, folder: Path, outcome: Outcome) -> None:
    say(f"{name}: {outcome.iva_summary}" if outcome.iva_summary else f"{name}:")
    mics = outcome.microphones
    between = f" at microphone {mics[-1]} against {mics[0]}" if mics else ""
    for source, delay in zip(outcome.sources, outcome.delays_ms, strict=True):
        say(f"  {folder / source}  delay {delay:+.3f} ms{between}")
    for note in outcome.notes:
        complain("note", f"{name}: {note}")
    for warning in outcome.warnings:
        complain("warning", f"{name}: {warning}")
    if outcome.scores:
        click.echo(f"\n{outcome.scores}\n")
