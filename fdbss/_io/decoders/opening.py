"""Open a file with PyAV, and nothing but that file."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fdbss._io.containers import Part
from fdbss._io.decoders.common import Unreadable, Window

# No playlist, script or image sequence is among these, and no protocol may open anything more.
_OPTIONS = {
    "format_whitelist": "mov,matroska,mp3,ogg,aac,avi,asf,amr,mpegts,mpeg,flv,wav,w64,aiff,caf,au,"
    "flac,ac3,eac3,wv,ape,tta,mxf",
    "protocol_whitelist": "none",
}


@contextmanager
def opened(path: Path, part: Part | None = None) -> Iterator[Any]:
    import av

    with Window(path, part or Part(0, path.stat().st_size)) as window:
        file: Any = window
        try:
            container = av.open(
                file, "r", container_options=_OPTIONS, metadata_errors="surrogateescape"
            )
        except (av.FFmpegError, ValueError):
            raise Unreadable from None
        with container:
            yield container


def pictures(container: Any) -> list[Any]:
    import av

    cover_art = av.stream.Disposition.attached_pic
    return [stream for stream in container.streams.video if not stream.disposition & cover_art]


def packets_of(container: Any, indices: Collection[int]) -> Iterator[Any]:
    """Other streams are skipped over, where the format allows. ``None`` stands for an error."""
    import av

    for stream in container.streams:
        if stream.index not in indices:
            stream.discard = av.stream.Discard.all
    try:
        yield from container.demux([container.streams[index] for index in indices])
    except (av.FFmpegError, IndexError):
        yield None
