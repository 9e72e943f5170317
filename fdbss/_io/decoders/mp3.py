"""MP3 has no timestamps, so the time that damage takes is worked out from its bytes."""

from collections.abc import Iterable, Iterator
from typing import Any

_KILOBITS = {  # for MPEG-1 and for its successors, in layer III
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
_RATES = (44100, 48000, 32000, 0)


def frame_samples(rate: int) -> int:
    return 1152 if rate >= 32000 else 576


def with_lost_bytes(packets: Iterable[Any]) -> Iterator[tuple[Any, int]]:
    """The packets that are worth decoding, each with the bytes of damage just before it."""
    lost = tags_end = 0
    for packet in packets:
        data = b"" if packet is None else bytes(packet)
        if not data:
            yield packet, 0
        elif _frame_bytes(data) == len(data):
            yield packet, lost
            lost = 0
        elif data.startswith((b"ID3", b"TAG", b"APETAGEX", b"LYRICS")):  # where files were joined
            at = max(data.find(b"ID3"), 0)
            tags_end = packet.pos + at + _tag_bytes(data[at:])
        elif packet.pos >= tags_end:
            lost += len(data)


def bytes_per_lost_frame(packets: Iterable[Any], stated_frames: int | None) -> float:
    """The mean frame's size, unless the header's count of frames tells better."""
    sizes = [
        (packet.size, lost) for packet, lost in with_lost_bytes(packets) if packet and packet.size
    ]
    kept, lost = (sum(column) for column in zip((1, 0), *sizes, strict=True))
    usual, missing = kept / max(1, len(sizes)), (stated_frames or 0) - len(sizes)
    # A file that was also cut short lacks far more.
    return lost / missing if lost and 0 < missing < 4 * lost / usual + 40 else usual


def _frame_bytes(data: bytes) -> int:
    if len(data) < 4 or data[0] != 0xFF or data[1] & 0xE6 != 0xE2:
        return 0
    version = data[1] >> 3 & 3
    rate = _RATES[data[2] >> 2 & 3] // (4, 1, 2, 1)[version]
    bits = 1000 * _KILOBITS[version == 3][data[2] >> 4]
    return frame_samples(rate) // 8 * bits // rate + (data[2] >> 1 & 1) if rate else 0


def _tag_bytes(data: bytes) -> int:
    if data[:3] != b"ID3" or len(data) < 10:
        return 0
    return 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(data[9:5:-1]))
