"""``fdbss debleed``."""

from pathlib import Path

import click

from fdbss._cli import options
from fdbss._cli.messages import say, tell_remarks
from fdbss._cli.options import PATH
from fdbss._jobs.debleeding import debleed_files
from fdbss._pipeline.close.bleed import BleedSettings
from fdbss._shell import as_argument, command_line


@click.command()
@click.argument("tracks", nargs=-1, required=True, type=PATH, metavar="TRACK...")
@options.output("cleaned")
@click.option(
    "--strength", default=1.0, metavar="X", help="How much bleed to take out, 0 to 1; 1 by default."
)
@click.option("--denoise", is_flag=True, help="Also move the background to noise.wav.")
@click.option("--report", is_flag=True, help="Write a page to hear and see the result.")
@options.sync
def debleed(
    tracks: tuple[Path, ...],
    output: Path,
    overwrite: bool,
    strength: float,
    denoise: bool,
    report: bool,
    sync: bool,
) -> None:
    """Leave only its own talker in each close microphone's track.

    Give a file per microphone, or one file with a channel for each. They are written to DIR under
    the same names and in the same formats, on the first track's timeline.
    """
    flags = options.typed_flags("overwrite")
    command = command_line(["fdbss", "debleed", *map(as_argument, tracks), *flags, "--overwrite"])
    cleaned = debleed_files(
        tracks,
        output,
        BleedSettings(strength, denoise),
        sync=sync,
        overwrite=overwrite,
        report_command=command if report else None,
    )
    for name in cleaned.files:
        say(output / name)
    tell_remarks("", cleaned.notes, cleaned.warnings)
