"""What an editor needs besides the samples: timecode, track names, markers and tags."""

from dataclasses import replace
from pathlib import Path

from fdbss._io.containers.bytes import Source, after_padding
from fdbss._io.metadata import flac, media, wav
from fdbss._io.metadata.model import Metadata

__all__ = ["Metadata", "early_tags", "embed", "read_metadata"]

EMBEDDED = {
    "WAV": wav.append,
    "WAVEX": wav.append,
    "RF64": wav.append,
    "FLAC": flac.rewrite,
    "MP3": media.tag_mp3,
}


def read_metadata(path: Path) -> Metadata:
    with path.open("rb") as file:
        source = Source(file)
        start = after_padding(source, 0)
        found = wav.read(source, start) or flac.read(source, start)
    if found and {b"id3 ", b"ID3 "} & found.chunks.keys():  # which FFmpeg can read
        found = replace(found, tags=media.read(path).tags | found.tags)
    return (found or media.read(path)).for_sharing()


def early_tags(container: str, metadata: Metadata) -> dict[str, str]:
    """Those for libsndfile to write before the samples."""
    if EMBEDDED.get(container) is wav.append:
        return {"comment": wav.placeholder(metadata)}
    return {} if container in EMBEDDED else metadata.plain_tags


def embed(path: Path, container: str, metadata: Metadata) -> None:
    """Into a finished WAV, FLAC or MP3 file. libsndfile itself writes other formats' tags."""
    if container in EMBEDDED:
        EMBEDDED[container](path, metadata)
