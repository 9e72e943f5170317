"""Bounded reading and searching, and the tags and padding that any file may carry."""

import os
from collections.abc import Iterator
from typing import BinaryIO, Literal

MAX_STEPS = 4096  # chunks, tags or joined files; no real file has more
_BLOCK = 2**20


class Source:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, file.seek(0, os.SEEK_END)

    def read(self, at: int, count: int) -> bytes:
        if not 0 <= at < self.size or count <= 0:
            return b""
        self._file.seek(at)
        return self._file.read(min(count, 2 * _BLOCK))

    def number(self, at: int, count: int, order: Literal["little", "big"]) -> int:
        return int.from_bytes(self.read(at, count), order)

    def find_all(self, pattern: bytes, start: int, end: int) -> Iterator[int]:
        for at in range(start, end, _BLOCK):
            block, index = self.read(at, min(_BLOCK + len(pattern) - 1, end - at)), -1
            while (index := block.find(pattern, index + 1)) >= 0:
                yield at + index

    def after_run(self, at: int, byte: bytes) -> int:
        """The first place from ``at`` that holds another byte."""
        count = 64
        while (block := self.read(at, count)) and not (rest := block.lstrip(byte)):
            at, count = at + len(block), _BLOCK
        return at + len(block) - len(rest) if block else at


def after_padding(source: Source, at: int) -> int:
    """Past zeros and ID3v2 tags. An MP4 starts with zeros of its own, so those must stay."""
    for _ in range(MAX_STEPS):
        head = source.read(at, 10)
        if head[:3] == b"ID3" and len(head) == 10 and max(head[6:]) < 128 and head[3] < 5:
            size = sum(byte << 7 * place for place, byte in enumerate(head[:5:-1]))
            at += 10 + size + 10 * bool(head[5] & 0x10)
        elif head[:1] == b"\0" and not head[4:8].isalpha():
            at = source.after_run(at, b"\0")
        elif head[:1] == b"\0" and head[4:8] not in (b"ftyp", b"moov", b"mdat", b"wide", b"free"):
            at += len(head) - len(head.lstrip(b"\0"))
        else:
            break
    return min(at, source.size)


def before_tags(source: Source, start: int, end: int) -> int:
    """Before closing ID3v1, APE and ID3v2 tags."""
    for _ in range(8):
        tail = source.read(end - 32, 32)
        if end - 128 >= start and _is_id3v1(source.read(end - 128, 128)):
            size = 128
        elif len(tail) == 32 and tail[:8] == b"APETAGEX":
            size = int.from_bytes(tail[12:16], "little") + 32 * (tail[23] >> 7)
        else:
            window = max(start + 1, end - _BLOCK // 16)
            tags = source.find_all(b"ID3", window, end)
            size = next((end - at for at in tags if _closing_id3v2(source, at, end)), 0)
        if not 0 < size <= end - start:
            break
        end -= size
    return end


def _is_id3v1(tag: bytes) -> bool:
    return tag[:3] == b"TAG" and sum(0 < byte < 32 for byte in tag[3:125]) < 3


def _closing_id3v2(source: Source, at: int, end: int) -> bool:
    """Unless it is the body of a chunk, which the container accounts for."""
    in_chunk = source.read(at - 8, 4).lower() == b"id3 "
    return not in_chunk and at < after_padding(source, at) >= end
