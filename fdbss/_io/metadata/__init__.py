"""What an editor needs besides the samples: timecode, track names, markers and tags."""

from pathlib import Path

from fdbss._io.containers.bytes import Source, after_padding
from fdbss._io.decoders.opening import container_tags
from fdbss._io.metadata import flac, wav
from fdbss._io.metadata.model import Metadata

__all__ = ["EMBEDDED", "Metadata", "embed", "read_metadata"]

EMBEDDED = {"WAV": wav.append, "WAVEX": wav.append, "RF64": wav.append, "FLAC": flac.rewrite}


def read_metadata(path: Path) -> Metadata:
    with path.open("rb") as file:
        source = Source(file)
        start = after_padding(source, 0)
        found = wav.read(source, start) or flac.read(source, start)
    return (found or Metadata(container_tags(path))).without_technical_tags()


def embed(path: Path, container: str, metadata: Metadata) -> None:
    """Into a finished WAV or FLAC file. libsndfile itself writes other formats' tags."""
    if container in EMBEDDED:
        EMBEDDED[container](path, metadata)
