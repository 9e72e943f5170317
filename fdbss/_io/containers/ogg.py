"""The streams in an Ogg file, and the gaps in those of Opus."""

import zlib
from dataclasses import dataclass, field
from itertools import pairwise

from fdbss._io.containers.bytes import MAX_STEPS, Source
from fdbss._io.containers.layout import Layout, Part, joined_from

_FIRST_PAGE, _LAST_PAGE = 2, 4
OPUS_RATE = 48000
_FRAME_SAMPLES = (*(480, 960, 1920, 2880) * 3, *(480, 960) * 2, *(120, 240, 480, 960) * 4)
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
# For each channel in WAV's order, its place in that of Vorbis and Opus.
_WAV_ORDER = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 5, 3, 4),
    7: (0, 2, 1, 6, 5, 3, 4),
    8: (0, 2, 1, 7, 5, 6, 3, 4),
}


@dataclass
class _Stream:
    start: int
    opus: bool
    skipped: int  # samples that the decoder drops at the start
    surround: bool
    pages: int = 0
    lost_pages: bool = False
    decoded: int = 0  # samples in its packets so far
    ahead: int | None = None  # how far the granule positions run ahead of those
    unfinished: int = 0  # samples of a packet that goes on in the next page
    gaps: list[tuple[int, int, bool]] = field(default_factory=list)

    @classmethod
    def opened_by(cls, start: int, body: bytes) -> "_Stream":
        opus = body.startswith(b"OpusHead")
        surround = body[18:19] == b"\1" if opus else True
        return cls(start, opus, int.from_bytes(body[10:12], "little"), surround)

    def take(self, head: bytes, body: bytes) -> None:
        number, granule = (
            int.from_bytes(x, "little", signed=True) for x in (head[18:22], head[6:14])
        )
        lost, self.pages = number != self.pages, number + 1
        self.lost_pages |= lost
        if not self.opus or (granule == 0 and not self.decoded) or head[5] & _FIRST_PAGE:
            return
        before, last, at, starts = self.decoded, 0, 0, not head[5] & 1
        self.unfinished *= not lost
        for size in head[27:]:
            self.unfinished = (
                _opus_samples(body[at : at + min(size, 2)]) if starts else self.unfinished
            )
            at, starts = at + size, size < 255
            if starts:
                self.decoded, last = self.decoded + self.unfinished, self.unfinished
        if granule > 0:
            ahead = granule - self.decoded
            if self.ahead is not None and ahead > self.ahead:
                # A writer ends its page at the first packet after a mute.
                place = before if lost else self.decoded - last
                self.gaps.append((max(place - self.skipped, 0), ahead - self.ahead, lost))
            self.ahead = ahead if self.ahead is None else max(ahead, self.ahead)


def ogg_layout(source: Source, start: int, end: int) -> Layout | None:
    if source.read(start, 4) != b"OggS":
        return None
    streams: list[_Stream] = []
    at, running, side_by_side, cut_short, opening = start, 0, False, False, False
    while at < end and len(streams) < MAX_STEPS:
        head = source.read(at, 27 + source.number(at + 26, 1, "big"))
        body = source.read(at + len(head), sum(head[27:]))
        if head[:5] != b"OggS\0" or not _is_intact(head, body):
            at = next(source.find_all(b"OggS\0", at + 1, end), end)
            continue
        if head[5] & _FIRST_PAGE and not opening:
            cut_short, running = cut_short or running > 0, 0
            streams.append(_Stream.opened_by(at, body))
        if streams:
            streams[-1].take(head, body)
        opening = bool(head[5] & _FIRST_PAGE)
        at += len(head) + len(body)
        running += opening - bool(head[5] & _LAST_PAGE)
        side_by_side |= running > 1
    if not streams:
        return None
    spans = pairwise([*(stream.start for stream in streams), end])
    parts = [Part(*span, gaps=tuple(s.gaps)) for span, s in zip(spans, streams, strict=True)]
    # Only FFmpeg can say how much Vorbis is missing.
    damaged = not side_by_side and any(s.lost_pages and not s.opus for s in streams)
    kind = "other" if side_by_side or damaged else "ogg"
    surround = all(stream.surround for stream in streams)
    return Layout(
        kind,
        parts,
        joined_from(len(parts)),
        cut_short or running > 0,
        damaged=damaged,
        surround=surround,
    )


def wav_order(channels: int) -> list[int]:
    return list(_WAV_ORDER.get(channels, range(channels)))


def _opus_samples(packet: bytes) -> int:
    """From its first two bytes (RFC 6716, section 3)."""
    if not packet:
        return 0
    return _FRAME_SAMPLES[packet[0] >> 3] * (1, 2, 2, packet[-1] & 63)[packet[0] & 3]


def _is_intact(head: bytes, body: bytes) -> bool:
    """Ogg's checksum is zlib's with the bits in the other order, and without its inversions."""
    page = (head[:22] + bytes(4) + head[26:] + body).translate(_MIRRORED)
    mirrored = zlib.crc32(page, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4).translate(_MIRRORED) == head[22:26]
