"""``fdbss debleed``."""

from pathlib import Path
from typing import Any

import click

from fdbss._chain.settings import Cleaning
from fdbss._chain.stored.known import Known
from fdbss._cli import options
from fdbss._cli.messages import tell_outcome
from fdbss._cli.options import TAKE
from fdbss._io.labels import labels_for_each, labels_from
from fdbss._io.takes import Take
from fdbss._io.writing import FORMATS
from fdbss._jobs.debleeding import TrackRequest, debleed_files
from fdbss._jobs.planning import Job


@click.command(cls=options.ListCommand)
@click.argument("tracks", nargs=-1, required=True, type=TAKE, metavar="TRACK...")
@options.output("cleaned")
@click.option(
    "--strength", default=1.0, metavar="X", help="How much bleed to take out, 0 to 1; 1 by default."
)
@click.option("--denoise", is_flag=True, help="Also move the background to noise.wav.")
@click.option("--dereverb", is_flag=True, help="Also move the echo to reverb.wav.")
@click.option("--speakers", type=int, metavar="N", help="How many tracks have a wearer.")
@click.option("--split", is_flag=True, help="Write a file for each person, under their name.")
@click.option(
    "--format",
    type=click.Choice(list(FORMATS)),
    default=None,
    help="32-bit float WAV, PCM WAV, or 24-bit FLAC. By default, that of the tracks.",
)
@options.turns
@options.known
@options.level
@options.extras
def debleed(
    tracks: tuple[Take, ...],
    output: Path,
    strength: float,
    denoise: bool,
    dereverb: bool,
    speakers: int | None,
    known: Path | None,
    **given: Any,
) -> int:
    """Leave only its own talker in each close microphone's track.

    Give a file per microphone, or one file with a channel for each. They are written to DIR under
    the same names and in the same formats, on the first track's timeline.
    host_001.wav + host_002.wav is one track.
    """
    given["format"] = given["format"] or ""
    flags = options.typed_flags("output", "overwrite")
    settings = Cleaning(strength, denoise, dereverb, speakers)
    request = TrackRequest(settings, Known.of(known), given.pop("split"), flags=flags, **given)
    labels = (
        labels_for_each(labels_from(request.turns), [tracks[0].path])[0] if request.turns else None
    )
    if request.transcript:
        request.whisper()
    folder, outcome = debleed_files(Job(tracks, output, labels), request)
    tell_outcome(None, folder, outcome, report=request.report)
    return 1 if outcome.failures else 0
