"""``fdbss stream``."""

import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from fdbss._chain.live.stream import Stream
from fdbss._cli.messages import INTERRUPTED, complain, tell_remarks
from fdbss._cli.options import PATH, ListCommand, ListOption
from fdbss._errors import FdbssError
from fdbss._io.events import EventWriter
from fdbss._io.interrupts import STOP_SIGNALS
from fdbss._io.pipes import SAMPLE_FORMATS, Pcm, PipeReader


@click.command(cls=ListCommand)
@click.option("--rate", type=int, metavar="HZ", help="The sample rate of raw input.")
@click.option("--channels", type=int, metavar="N", help="The channels of raw input.")
@click.option("--speakers", type=int, metavar="N", help="Talkers; 2 by default.")
@click.option(
    "--format",
    type=click.Choice(list(SAMPLE_FORMATS)),
    help="The samples of raw input; s16le by default.",
)
@click.option(
    "--use", cls=ListOption, type=int, metavar="N...", help="Use only these channels, from 1."
)
@click.option("--filters", type=PATH, metavar="FILE", help="Start from saved filters.")
@click.option("--known", type=PATH, metavar="FILE", help="Saved people, who get the first outputs.")
@click.option(
    "--events", type=PATH, metavar="FILE", help="Add who starts and stops, as JSON lines."
)
@click.option("--reference-mic", type=int, metavar="N", help="Hear them at this one, from 1.")
@click.option("--latency", default=0.064, metavar="SECONDS", help="At most; 0.064 by default.")
def stream(
    rate: int | None,
    channels: int | None,
    speakers: int | None,
    format: str | None,
    use: tuple[int, ...],
    filters: Path | None,
    known: Path | None,
    events: Path | None,
    reference_mic: int | None,
    latency: float,
) -> int:
    """Separate live audio in a pipe.

    Reads raw PCM or a WAV stream from standard input, and writes the same kind to standard output
    with a channel per talker.

    \b
    arecord -f S16_LE -r 16000 -c 2 | fdbss stream | aplay
    """
    if sys.stdout.isatty():
        raise FdbssError("Audio is not written to a terminal. Add | PROGRAM or > FILE.")
    if sys.stdin.isatty():
        raise FdbssError(
            "Audio is not read from a terminal. Put PROGRAM | in front, or add < FILE."
        )
    with _Input() as source, EventWriter(events) as writer:
        reader = PipeReader(source.read)
        if source.interrupted:
            return INTERRUPTED
        pcm = _agreed(reader.wav, rate, channels, format)
        shape = (pcm.sample_rate, pcm.channels, speakers)
        live = Stream(
            *shape,
            filters=filters,
            known=known,
            reference_mic=reference_mic,
            latency=latency,
            use=use or None,
        )
        if known:
            tell_remarks([f"The channels are {', '.join(live.names)}."], [])
        output = replace(pcm, channels=len(live.speaking))
        with suppress(BrokenPipeError):
            _write(output.wav_header() if reader.wav else b"")
            try:
                for block in reader.blocks(pcm):
                    told = live.notes
                    _write(output.encode(live.process(block)))
                    writer.add(live.events())
                    tell_remarks([note for note in live.notes if note not in told], [])
            finally:
                rest = live.flush()
                writer.add(live.events())
                _write(output.encode(rest))
    if writer.lost:
        complain("warning", f"{writer.lost} events could not be written to {events}.")
    if reader.stray_bytes and not source.interrupted:
        complain("warning", "The input ended within a sample. Check --channels and --format.")
    return INTERRUPTED if source.interrupted else 0


def _agreed(wav: Pcm | None, rate: int | None, channels: int | None, format: str | None) -> Pcm:
    if wav is None:
        if rate is None or channels is None:
            raise click.UsageError("The input is not a WAV stream, so give --rate and --channels.")
        return Pcm(rate, channels, format or "s16le")
    given = zip(("--rate", "--channels", "--format"), (rate, channels, format), strict=True)
    for (flag, value), true in zip(given, vars(wav).values(), strict=True):
        if value not in (None, true):
            raise FdbssError(
                f"{flag} is {value}, but the WAV stream has {true}. Leave the flag out."
            )
    return wav


def _write(data: bytes) -> None:
    """Unbuffered, so that nothing waits and nothing is left to fail at exit."""
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(sys.stdout.fileno(), rest) :]


class _Input:
    """Standard input, which an interrupt ends between blocks, so that none is half processed."""

    def __init__(self) -> None:
        self.interrupted = self._waiting = False

    def __enter__(self) -> "_Input":
        heeded = (x for x in STOP_SIGNALS if signal.getsignal(x) != signal.SIG_IGN)
        self._before = {number: signal.signal(number, self._interrupt) for number in heeded}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def read(self, count: int) -> bytes:
        try:
            self._waiting = True
            return b"" if self.interrupted else os.read(sys.stdin.fileno(), count)
        except KeyboardInterrupt:
            return b""
        finally:
            self._waiting = False

    def _interrupt(self, *_: object) -> None:
        again, self.interrupted = self.interrupted, True
        if self._waiting or again:
            raise KeyboardInterrupt
