"""What the commands print. Results go to standard output, trouble to standard error."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import click

from fdbss._jobs.recording import Outcome
from fdbss._reports.tables import printable

INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


def say(text: object) -> None:
    click.echo(printable(text))


def complain(kind: str, text: str) -> None:
    click.echo(f"{kind}: {printable(text)}", err=True)


def about(path: Path, text: str) -> str:
    """With the file named once.

    >>> about(Path("a.wav"), "a.wav is short."), about(Path("a.wav"), "Channel 2 is silent.")
    ('a.wav is short.', 'a.wav: Channel 2 is silent.')
    """
    if re.search(rf"(?<!\S){re.escape(str(path))}[ ,.:]", text):
        return text
    if text.startswith(f"{path.name} "):
        return f"{path}{text.removeprefix(path.name)}"
    return f"{path}: {text}"


def tell_remarks(notes: Sequence[str], warnings: Sequence[str], path: Path | None = None) -> None:
    for kind, remarks in (("note", notes), ("warning", warnings)):
        for remark in remarks:
            complain(kind, about(path, remark) if path else remark)


def tell_outcome(name: Path, folder: Path, outcome: Outcome) -> None:
    say(f"{name}: {outcome.iva_summary}" if outcome.iva_summary else f"{name}:")
    mics = outcome.microphones
    between = f" at microphone {mics[-1]} against {mics[0]}" if mics else ""
    delays = [f"  delay {delay:+.3f} ms{between}" for delay in outcome.delays_ms]
    for file, delay in zip_longest(outcome.files, delays * any(outcome.delays_ms), fillvalue=""):
        say(f"  {folder / file}{delay}")
    tell_remarks(outcome.notes, outcome.warnings, name)
    if outcome.scores:
        click.echo(f"\n{outcome.scores}\n")
