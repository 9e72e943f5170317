"""``fdbss debleed``."""

from pathlib import Path

import click

from fdbss._cli import options
from fdbss._cli.messages import say, tell_remarks
from fdbss._cli.options import TAKE
from fdbss._io.takes import Take
from fdbss._jobs.debleeding import TrackRequest, debleed_files
from fdbss._pipeline.close.bleed import BleedSettings
from fdbss._shell import command_line


@click.command(cls=options.ListCommand)
@click.argument("tracks", nargs=-1, required=True, type=TAKE, metavar="TRACK...")
@options.output("cleaned")
@click.option(
    "--strength", default=1.0, metavar="X", help="How much bleed to take out, 0 to 1; 1 by default."
)
@click.option("--denoise", is_flag=True, help="Also move the background to noise.wav.")
@click.option("--dereverb", is_flag=True, help="Also move the echo to reverb.wav.")
@click.option("--report", is_flag=True, help="Write a page to hear and see the result.")
@options.timeline
@options.video
@options.sync
def debleed(
    tracks: tuple[Take, ...],
    output: Path,
    overwrite: bool,
    strength: float,
    denoise: bool,
    dereverb: bool,
    report: bool,
    timeline: bool,
    video: bool,
    sync: bool,
) -> None:
    """Leave only its own talker in each close microphone's track.

    Give a file per microphone, or one file with a channel for each. They are written to DIR under
    the same names and in the same formats, on the first track's timeline.
    host_001.wav + host_002.wav is one track.
    """
    flags = options.typed_flags("overwrite")
    words = [word for take in tracks for word in take.words()]
    command = command_line(["fdbss", "debleed", *words, *flags, "--overwrite"]) if report else None
    request = TrackRequest(
        BleedSettings(strength, denoise, dereverb), sync, overwrite, timeline, video, command
    )
    cleaned = debleed_files(tracks, output, request)
    for name in cleaned.files:
        say(output / name)
    tell_remarks(cleaned.notes, cleaned.warnings)
