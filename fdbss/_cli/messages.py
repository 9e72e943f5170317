"""What the commands print. Results go to standard output, trouble to standard error."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import click

from fdbss._chain.diagnosis.times import clock
from fdbss._jobs.found import Outcome
from fdbss._jobs.request import REPORT_FILE
from fdbss._reports.tables import printable
from fdbss._shell import counted

INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


def say(text: object) -> None:
    click.echo(printable(text))


def complain(kind: str, text: str) -> None:
    with suppress(OSError):  # the terminal may have been closed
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


def tell_outcome(
    name: Path | None, folder: Path, outcome: Outcome, *, report: bool, verbose: bool = False
) -> None:
    """Who was found, for how long each spoke, and where the files are."""
    found = outcome.found
    people = counted(len(found.talkers), "talker")
    say(
        f"{f'{name}: ' if name else ''}{people} in {clock(found.samples / found.sample_rate + 0.5)}"
    )
    width = max(map(len, found.names))
    for talker, seconds in zip(found.talkers, found.seconds_spoken(), strict=True):
        say(
            f"  {talker.name:{width}}  speaks for {clock(seconds + 0.5):>5}  {folder / talker.file}"
        )
    for file in outcome.files:
        say(f"  {folder / file}")
    for detail in outcome.details if verbose else ():
        say(f"  {detail}")
    if report:
        say(f"  Open {folder / REPORT_FILE} to listen.")
    tell_remarks(outcome.notes, found.warnings, name)
    for failure in outcome.failures:
        complain("error", about(name, failure) if name else failure)
    if outcome.scores:
        click.echo(f"\n{outcome.scores}\n")
