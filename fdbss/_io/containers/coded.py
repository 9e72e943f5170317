"""The streams in FLAC, Ogg and MP3 files."""

import re
from itertools import islice, pairwise

from fdbss._io.containers.bytes import MAX_STEPS, Source, before_tags
from fdbss._io.containers.layout import Layout, Part, joined_from

_FIRST_PAGE, _LAST_PAGE = 2, 4


def flac_layout(source: Source, start: int, end: int) -> Layout | None:
    if source.read(start, 4) != b"fLaC":
        return None
    marks = islice(source.find_all(b"fLaC", start + 4, end), MAX_STEPS)
    starts = [start, *(at for at in marks if source.read(at + 5, 3) == b"\0\0\x22"), end]
    parts = [Part(a, before_tags(source, a, b)) for a, b in pairwise(starts)]
    return Layout("flac", parts, joined_from(len(parts)))


def ogg_layout(source: Source, start: int, end: int) -> Layout | None:
    if source.read(start, 4) != b"OggS":
        return None
    starts: list[int] = []
    at, running, side_by_side, cut_short, opening = start, 0, False, False, False
    while at < end and len(starts) < MAX_STEPS:
        head = source.read(at, 27 + 255)
        if head[:5] != b"OggS\0" or len(head) < 27:
            at = next(source.find_all(b"OggS\0", at + 1, end), end)
            continue
        if head[5] & _FIRST_PAGE and not opening:
            cut_short, running = cut_short or running > 0, 0
            starts.append(at)
        opening = bool(head[5] & _FIRST_PAGE)
        at += 27 + head[26] + sum(head[27 : 27 + head[26]])
        running += opening - bool(head[5] & _LAST_PAGE and at <= source.size)
        side_by_side |= running > 1
    parts = [Part(*span) for span in pairwise([*(starts or [start]), end])]
    kind = "other" if side_by_side else "ogg"
    return Layout(kind, parts, joined_from(len(parts)), cut_short or running > 0)


def mp3_layout(source: Source, start: int, end: int) -> Layout | None:
    head = source.read(start, 64)
    if len(head) < 64 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return None
    samples = None
    if (tag := re.search(rb"(?:Xing|Info)\0\0\0(.)(....)", head, re.S)) and tag[1][0] & 1:
        samples = int.from_bytes(tag[2]) * (1152 if head[1] & 8 else 576)
    return Layout("mp3", [Part(start, end)], samples=samples)
