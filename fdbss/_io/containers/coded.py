"""The streams in FLAC and MP3 files."""

import re
from itertools import islice, pairwise

from fdbss._io.containers.bytes import MAX_STEPS, Source, before_tags
from fdbss._io.containers.layout import Layout, Part, joined_from


def flac_layout(source: Source, start: int, end: int) -> Layout | None:
    if source.read(start, 4) != b"fLaC":
        return None
    marks = islice(source.find_all(b"fLaC", start + 4, end), MAX_STEPS)
    starts = [start, *(at for at in marks if source.read(at + 5, 3) == b"\0\0\x22"), end]
    parts = [Part(a, before_tags(source, a, b)) for a, b in pairwise(starts)]
    return Layout("flac", parts, joined_from(len(parts)))


def mp3_layout(source: Source, start: int, end: int) -> Layout | None:
    head = source.read(start, 64)
    if len(head) < 64 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return None
    samples = None
    if (tag := re.search(rb"(?:Xing|Info)\0\0\0(.)(....)", head, re.S)) and tag[1][0] & 1:
        samples = int.from_bytes(tag[2]) * (1152 if head[1] & 8 else 576)
    return Layout("mp3", [Part(start, end)], samples=samples)
