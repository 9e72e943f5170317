"""The chunks of a WAV file that hold metadata."""

import io
import os
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from fdbss._io.containers.bytes import Source
from fdbss._io.containers.headers import Chunking, read_header
from fdbss._io.metadata import ixml
from fdbss._io.metadata.model import BEXT_BYTES, LARGEST_BYTES, Marker, Metadata, text_of

_RIFF = Chunking("little")
_CUE = struct.Struct("<II4sIII")
_INFO = {
    "title": "INAM", "artist": "IART", "album": "IPRD", "comment": "ICMT", "date": "ICRD",
    "genre": "IGNR", "copyright": "ICOP", "track": "IPRT", "encoder": "ISFT", "language": "ILNG",
}  # fmt: skip
_TAGS = {code: tag for tag, code in _INFO.items()} | {"ITRK": "track"}
_LONGEST_COMMENT = 2**14
_KEPT_WHOLE = (b"bext", b"iXML", b"id3 ", b"ID3 ")


def read(source: Source, start: int) -> Metadata | None:
    head = source.read(start, 12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    found: dict[bytes, bytes] = {}
    left_out = []
    for name, body, size in _chunks(source, start):
        name = source.read(body, 4) if name == b"LIST" else name
        if name in (*_KEPT_WHOLE, b"cue ", b"INFO", b"adtl") and name not in found:
            data = source.read(body, size) if size <= LARGEST_BYTES else b""
            if len(data) == size and _is_sound(name, data):
                found[name] = ixml.in_utf8(data) if name == b"iXML" else data
            else:
                fault = "huge" if LARGEST_BYTES < size <= source.size - body else "damaged"
                left_out.append(f"a {fault} {name.decode().strip()} chunk")
    codes = ((code.decode("latin-1"), text) for code, text in _listed(found.get(b"INFO", b"")))
    tags = {_TAGS.get(code, code): text_of(text) for code, text in codes}
    whole = {name: data for name, data in found.items() if name in _KEPT_WHOLE}
    return Metadata(tags, whole, _markers(found), tuple(dict.fromkeys(left_out)))


def placeholder(metadata: Metadata) -> str:
    """A comment for libsndfile to write, in whose place bext then stands before the samples."""
    size = len(metadata.chunks.get(b"bext", b""))
    return "-" * size if size < _LONGEST_COMMENT else ""


def _fill_placeholder(path: Path, chunk: bytes) -> None:
    with path.open("r+b") as file:
        body, size = next(x[1:] for x in _RIFF.walk(Source(file), 12) if x[0] == b"LIST")
        file.seek(body - 8)
        file.write(chunk + _chunk(b"JUNK", bytes(size - len(chunk))))


def append(path: Path, metadata: Metadata) -> None:
    codes = ((_INFO.get(tag, tag), text) for tag, text in metadata.plain_tags.items())
    info = [_chunk(c.encode(), text.encode() + b"\0") for c, text in codes if _is_code(c)]
    markers = [marker for marker in metadata.markers if marker.sample < 2**32]
    points = [_CUE.pack(m.number, m.sample, b"data", 0, 0, m.sample) for m in markers]
    texts = [_chunk(n, struct.pack("<I", m.number) + body) for m in markers for n, body in m.texts]
    lists = ((b"cue ", struct.pack("<I", len(points)), points), (b"LIST", b"adtl", texts))
    whole = dict(metadata.chunks)
    if placeholder(metadata):
        bext = whole.pop(b"bext")  # libsndfile cannot step over an odd one in RF64
        _fill_placeholder(path, _chunk(b"bext", bext + bytes(len(bext) % 2)))
    chunks = [_chunk(name, data) for name, data in whole.items()]
    for name, head, items in (*lists, (b"LIST", b"INFO", info)):
        chunks += [_chunk(name, head + b"".join(items))] if items else []
    if not chunks:
        return
    with path.open("r+b") as file:
        long = file.read(4) == b"RF64"
        file.write(bytes(file.seek(0, os.SEEK_END) % 2) + b"".join(chunks))
        size = file.tell() - 8
        file.seek(20 if long else 4)  # in the ds64 chunk, which comes first
        file.write(size.to_bytes(8 if long else 4, "little"))


def _chunks(source: Source, start: int) -> Iterator[tuple[bytes, int, int]]:
    """Those before the samples and those after, whose own size may be in another chunk."""
    for name, body, size in _RIFF.walk(source, start + 12):
        if name == b"data" and (header := read_header(source, start)):
            end = body + header.declared
            yield from _RIFF.walk(source, end + (end % 2 and source.read(end, 1) < b" "))
            return
        yield name, body, size


def _is_sound(name: bytes, data: bytes) -> bool:
    if name == b"cue ":
        return len(data) >= 4 + _CUE.size * int.from_bytes(data[:4], "little")
    if name == b"iXML":
        return all(tag in ixml.in_utf8(data) for tag in (b"<BWFXML", b"</BWFXML>"))
    if name in (b"INFO", b"adtl"):
        chunks = _RIFF.walk(Source(io.BytesIO(data)), 4)
        return all(body + size <= len(data) for _, body, size in chunks)
    return len(data) >= BEXT_BYTES if name == b"bext" else data[:3] == b"ID3"


def _listed(data: bytes) -> list[tuple[bytes, bytes]]:
    chunks = _RIFF.walk(Source(io.BytesIO(data)), 4)
    return [(name, data[body : body + size]) for name, body, size in chunks]


def _markers(found: dict[bytes, bytes]) -> tuple[Marker, ...]:
    cue = found.get(b"cue ", b"")
    points = _CUE.iter_unpack(cue[4 : 4 + _CUE.size * int.from_bytes(cue[:4], "little")])
    markers = {point[0]: Marker(point[0], point[5]) for point in points}
    for name, data in _listed(found.get(b"adtl", b"")):
        if marker := markers.get(int.from_bytes(data[:4], "little")):
            markers[marker.number] = replace(marker, texts=(*marker.texts, (name, data[4:])))
    return tuple(markers.values())


def _is_code(tag: str) -> bool:
    return len(tag) == 4 and tag.isascii() and tag.isupper()


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
