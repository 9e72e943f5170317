"""The Vorbis comments of a FLAC file. As with FFmpeg, one of them holds the time reference."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from fdbss._io.containers.bytes import MAX_STEPS, Source
from fdbss._io.metadata.model import LARGEST_BYTES, REPEAT, Metadata, text_of

_COMMENTS, _LAST = 4, 0x80
_TAGS = {"tracknumber": "track", "description": "comment"}


def read(source: Source, start: int) -> Metadata | None:
    if source.read(start, 4) != b"fLaC":
        return None
    body, size = next(
        ((b, s) for kind, b, s in _blocks(source, start) if kind == _COMMENTS), (0, 0)
    )
    if size > LARGEST_BYTES:
        return Metadata(left_out=("a huge list of tags",))
    tags, at = dict[str, str](), body + 8 + source.number(body, 4, "little")
    for _ in range(min(source.number(at - 4, 4, "little"), MAX_STEPS) if size else 0):
        length = source.number(at, 4, "little")
        key, _, text = text_of(source.read(at + 4, length)).partition("=")
        key = _TAGS.get(key.lower(), key.lower())
        tags[key] = tags[key] + REPEAT + text if key in tags else text
        if (at := at + 4 + length) > body + size:
            return Metadata(left_out=("a damaged list of tags",))
    if re.fullmatch(r"[0-9]{1,18}", reference := tags.get("time_reference", "")):
        return Metadata(tags).with_time_reference(int(reference))
    return Metadata(tags)


def rewrite(path: Path, metadata: Metadata) -> None:
    tags = {"tracknumber" if key == "track" else key: text for key, text in metadata.tags.items()}
    if metadata.time_reference is not None:
        tags["time_reference"] = str(metadata.time_reference)
    pairs = ((key, value) for key, text in tags.items() for value in text.split(REPEAT))
    fields = [f"{k.upper()}={v}".encode() for k, v in pairs if re.fullmatch("[ -<>-}]+", k)]
    if not fields:
        return
    comments = _sized(b"fdbss") + len(fields).to_bytes(4, "little") + b"".join(map(_sized, fields))
    tagged = path.with_name(f".{path.name}")
    with path.open("rb") as old, tagged.open("wb") as new:
        source = Source(old)
        new.write(b"fLaC")
        for kind, body, size in list(_blocks(source, 0)):
            if kind != _COMMENTS:
                new.write(bytes([kind]) + size.to_bytes(3) + source.read(body, size))
            old.seek(body + size)
        new.write(bytes([_COMMENTS | _LAST]) + len(comments).to_bytes(3) + comments)
        shutil.copyfileobj(old, new)
    tagged.replace(path)


def _blocks(source: Source, start: int) -> Iterator[tuple[int, int, int]]:
    """Each one's kind, and its body's place and size."""
    at = start + 4
    for _ in range(MAX_STEPS):
        kind, size = source.number(at, 1, "big"), source.number(at + 1, 3, "big")
        yield kind & ~_LAST, at + 4, size
        if (at := at + 4 + size) >= source.size or kind & _LAST:
            return


def _sized(data: bytes) -> bytes:
    return len(data).to_bytes(4, "little") + data
