"""The headers of WAV, RF64, Wave64, AIFF, CAF and AU, taken at their word."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from fdbss._io.containers.bytes import MAX_STEPS, Source
from fdbss._io.containers.layout import Encoding

_INTEGERS = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
_FLOATS = {4: "FLOAT", 8: "DOUBLE"}
_LAWS = {b"ulaw": "ULAW", b"alaw": "ALAW"}
_AU_CODES = {
    1: ("ULAW", 1), 2: ("PCM_S8", 1), 3: ("PCM_16", 2), 4: ("PCM_24", 3), 5: ("PCM_32", 4),
    6: ("FLOAT", 4), 7: ("DOUBLE", 8), 27: ("ALAW", 1),
}  # fmt: skip


@dataclass(frozen=True)
class Chunking:
    order: Literal["little", "big"]
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    size_counts_itself: bool = False

    def at(self, source: Source, at: int) -> tuple[bytes, int, int]:
        """The chunk's name, and its body's place and size."""
        head = self.name_bytes + self.size_bytes
        size = source.number(at + self.name_bytes, self.size_bytes, self.order)
        return source.read(at, 4), at + head, max(0, size - head * self.size_counts_itself)

    def padded(self, size: int) -> int:
        return size + -size % self.alignment

    def walk(self, source: Source, at: int) -> Iterator[tuple[bytes, int, int]]:
        for _ in range(MAX_STEPS):
            name, body, size = self.at(source, at)
            if body > source.size:
                return
            yield name, body, size
            at = body + size
            # Some writers leave out the byte that pads an odd size.
            at = body + self.padded(size) if source.read(at, 1) < b" " or self.alignment > 2 else at


@dataclass(frozen=True)
class Header:
    encoding: Encoding
    chunking: Chunking | None
    data: int  # where the samples start
    declared: int  # how many bytes of them it claims


def read_header(source: Source, at: int) -> Header | None:
    head = source.read(at, 12)
    if head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:] == b"WAVE":
        container = "WAV" if head[:3] == b"RIF" else "RF64"
        return _wave(source, at + 12, Chunking("big" if b"X" in head[:4] else "little"), container)
    if head[:8] == b"riff.\x91\xcf\x11":
        return _wave(source, at + 40, Chunking("little", 16, 8, 8, True), "W64")
    if head[:4] == b"FORM" and head[8:] in (b"AIFF", b"AIFC"):
        return _aiff(source, at + 12)
    if head[:6] == b"caff\0\1":
        return _caf(source, at + 8)
    if head[:4] in (b".snd", b"dns."):
        return _au(source, at, ">" if head[:1] == b"." else "<")
    return None


def _wave(source: Source, at: int, chunking: Chunking, container: str) -> Header | None:
    encoding, long_size = None, None
    for name, body, size in chunking.walk(source, at):
        if name == b"ds64":
            long_size = source.number(body + 8, 8, "little")
        elif name == b"fmt ":
            fields = source.read(body, 26).ljust(26, b"\0")
            order = "<" if chunking.order == "little" else ">"
            code, channels, rate, _, frame, bits, inner = struct.unpack(f"{order}HHIIHH8xH", fields)
            code, width = inner if code == 0xFFFE else code, -(-bits // 8)
            kinds = {1: _INTEGERS | {1: "PCM_U8"}, 3: _FLOATS, 6: {1: "ALAW"}, 7: {1: "ULAW"}}
            subtype = kinds.get(code, {}).get(width, "") if frame == width * channels else ""
            endian = chunking.order.upper()
            if (fields[:2], bits, frame) == (b"\1\0", 24, 4 * channels):  # as ALSA writes S24_LE
                subtype = "PCM_24_IN_32"
            shape = (rate, channels, bits * (code == 1), frame)
            encoding = Encoding(container, subtype, endian, *shape, is_mpeg=code in (0x50, 0x55))
        elif name == b"data" and encoding:
            declared = long_size if long_size is not None and size == 2**32 - 1 else size
            return Header(encoding, chunking, body, declared)
    return None


def _aiff(source: Source, at: int) -> Header | None:
    chunking, encoding, sound = Chunking("big"), None, None
    for name, body, size in chunking.walk(source, at):
        if name == b"COMM":
            fields = source.read(body, 22).ljust(22, b"\0")
            channels, _, bits, exponent, mantissa, code = struct.unpack(">HIHHQ4s", fields)
            code, width = code.lower() if size >= 22 else b"none", -(-bits // 8)
            width = {b"fl32": 4, b"fl64": 8, b"ulaw": 1, b"alaw": 1}.get(code, width)
            integers = code in (b"none", b"twos", b"sowt", b"in24", b"in32")
            kinds = _INTEGERS if integers else _FLOATS if code[:2] == b"fl" else {}
            subtype, endian = _LAWS.get(code) or kinds.get(width, ""), code == b"sowt"
            rate = round(math.ldexp(mantissa, min(exponent, 16414) - 16446))
            shape = (rate, channels, bits * integers, width * channels)
            encoding = Encoding("AIFF", subtype, "LITTLE" if endian else "BIG", *shape)
        elif name == b"SSND":
            skipped = 8 + source.number(body, 4, "big")
            sound = (body + skipped, max(0, size - skipped))
        if encoding and sound:
            return Header(encoding, chunking, *sound)
    return None


def _caf(source: Source, at: int) -> Header | None:
    chunking, encoding = Chunking("big", 4, 8, 1), None
    for name, body, size in chunking.walk(source, at):
        if name == b"desc":
            fields = source.read(body, 32).ljust(32, b"\0")
            rate, code, flags, frame, _, channels, bits = struct.unpack(">d4s5I", fields)
            kinds = {} if code != b"lpcm" else _FLOATS if flags & 1 else _INTEGERS
            subtype = _LAWS.get(code) or kinds.get(frame // max(channels, 1), "")
            shape = (round(rate) if 0 < rate < 2**31 else 0, channels, bits * (kinds is _INTEGERS))
            encoding = Encoding("CAF", subtype, "LITTLE" if flags & 2 else "BIG", *shape, frame)
        elif name == b"data" and encoding:
            return Header(encoding, chunking, body + 4, max(0, size - 4))
    return None


def _au(source: Source, at: int, order: str) -> Header | None:
    fields = source.read(at + 4, 20).ljust(20, b"\0")
    offset, size, code, rate, channels = struct.unpack(f"{order}5I", fields)
    subtype, width = _AU_CODES.get(code, ("", 0))
    endian = "BIG" if order == ">" else "LITTLE"
    encoding = Encoding("AU", subtype, endian, rate, channels, 0, width * channels)
    return Header(encoding, None, at + offset, size) if offset >= 24 else None
