"""Where the audio lies in a file, judged from its bytes rather than from what its header claims."""

from typing import BinaryIO

from fdbss._io.containers.bytes import Source, after_padding, before_tags
from fdbss._io.containers.coded import flac_layout, mp3_layout
from fdbss._io.containers.headers import read_header
from fdbss._io.containers.layout import Encoding, Layout, Part
from fdbss._io.containers.ogg import OPUS_RATE, ogg_layout, wav_order
from fdbss._io.containers.pcm import is_unknown, pcm_layout

__all__ = [
    "OPUS_RATE",
    "Encoding",
    "Layout",
    "Part",
    "promised_samples",
    "read_layout",
    "stream_header",
    "wav_order",
]


def read_layout(file: BinaryIO) -> Layout:
    source = Source(file)
    start = after_padding(source, 0)
    end = before_tags(source, start, source.size)
    for reader in (pcm_layout, flac_layout, ogg_layout, mp3_layout):
        if layout := reader(source, start, end):
            return layout
    return Layout("other", [Part(0, source.size)])


def promised_samples(file: BinaryIO) -> int:
    """How many a header of plain samples claims, or else 0."""
    encoding, _, size = stream_header(file) or (None, 0, 0)
    return (
        size // encoding.frame_bytes
        if encoding and encoding.subtype and encoding.frame_bytes
        else 0
    )


def stream_header(beginning: BinaryIO) -> tuple[Encoding, int, int] | None:
    """The encoding, where the samples start, and their length in bytes or else 0."""
    header = read_header(Source(beginning), 0)
    if header is None:
        return None
    return header.encoding, header.data, 0 if is_unknown(header.declared) else header.declared
