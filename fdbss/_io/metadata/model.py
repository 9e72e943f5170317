"""Metadata, and what becomes of it when the audio moves in time."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

LARGEST_BYTES = 2**20  # of any one chunk
BEXT_BYTES, _TIME_REFERENCE = 602, slice(338, 346)
_DAY_SECONDS = 86400
_TECHNICAL = re.compile(  # which describe the input's coding or loudness, not its content
    r"encoder|.*brands?|minor_version|duration|handler_name|vendor_id|itun.*|replaygain_.*|r128_.*"
    r"|waveformatextensible_.*|metadata_block_picture|time_reference|bps|number_of_.*|_.*"
)
_TIME_FIELDS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI"),
    (b"BWF_TIME_REFERENCE_LOW", b"BWF_TIME_REFERENCE_HIGH"),
)


@dataclass(frozen=True)
class Marker:
    """``texts`` are its chunks in the ``adtl`` list: a name, and the body after the marker's ID."""

    number: int
    sample: int
    texts: tuple[tuple[bytes, bytes], ...] = ()


@dataclass(frozen=True)
class Metadata:
    tags: dict[str, str] = field(default_factory=dict)  # under FFmpeg's names
    chunks: dict[bytes, bytes] = field(default_factory=dict)  # bext, iXML and id3, as in a WAV
    markers: tuple[Marker, ...] = ()
    left_out: tuple[str, ...] = ()  # what was damaged or huge

    @property
    def time_reference(self) -> int | None:
        """The first sample's number, counted from midnight."""
        bext = self.chunks.get(b"bext")
        return None if bext is None else int.from_bytes(bext[_TIME_REFERENCE], "little")

    def with_time_reference(self, samples: int) -> "Metadata":
        bext = bytearray(self.chunks.get(b"bext", bytes(BEXT_BYTES)))
        bext[_TIME_REFERENCE] = samples.to_bytes(8, "little")
        return replace(self, chunks=self.chunks | {b"bext": bytes(bext)})

    def track_names(self) -> dict[int, str]:
        """By channel, from 0."""
        names = {}
        for track in self.chunks.get(b"iXML", b"").split(b"<TRACK>")[1:]:
            index = _field(track, b"INTERLEAVE_INDEX") or _field(track, b"CHANNEL_INDEX")
            if index.isdigit() and len(index) < 9 and (name := _field(track, b"NAME")):
                names[int(index) - 1] = html.unescape(name.decode(errors="replace"))
        return names

    def notes(self, name: str) -> list[str]:
        return [f"{name} has {what}, which was left out." for what in self.left_out]

    def without_technical_tags(self) -> "Metadata":
        tags = {key: text for key, text in self.tags.items() if not _TECHNICAL.fullmatch(key)}
        if sum(map(len, tags.values())) > LARGEST_BYTES:
            return replace(self, tags={}, left_out=(*self.left_out, "a huge list of tags"))
        return replace(self, tags=tags)

    def followed_by(self, later: "Metadata", sample: int) -> "Metadata":
        """With the markers of a part that starts at that ``sample``."""
        last = max((marker.number for marker in self.markers), default=0)
        more = (
            Marker((last + n) % 2**32, sample + marker.sample, marker.texts)
            for n, marker in enumerate(later.markers, 1)
        )
        return replace(self, markers=(*self.markers, *more))

    def retimed(
        self, rate: int, new_rate: int, start: float, placed: Callable[[float], float]
    ) -> "Metadata":
        """For audio that begins at second ``start`` of this, whose seconds are ``placed`` on it."""

        def reference(samples: int) -> int:
            return round((samples / rate + start) * new_rate) % (_DAY_SECONDS * new_rate)

        chunks = dict(self.chunks)
        if b"iXML" in chunks:
            chunks[b"iXML"] = _retimed_ixml(chunks[b"iXML"], reference, new_rate)
        markers = (
            replace(m, sample=round(placed(m.sample / rate) * new_rate)) for m in self.markers
        )
        moved = replace(self, chunks=chunks, markers=tuple(markers))
        if self.time_reference is None:
            return moved
        return moved.with_time_reference(reference(self.time_reference))


def text_of(data: bytes) -> str:
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _field(xml: bytes, name: bytes) -> bytes:
    found = re.search(b"<%s>([^<]*)<" % name, xml)
    return found[1].strip() if found else b""


def _retimed_ixml(xml: bytes, reference: Callable[[int], int], rate: int) -> bytes:
    values = dict.fromkeys((b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE"), rate)
    for low, high in _TIME_FIELDS:
        words = (_field(xml, low), _field(xml, high) or b"0")
        if all(word.isdigit() and len(word) < 20 for word in words):
            values[high], values[low] = divmod(
                reference(int(words[0]) + (int(words[1]) << 32)), 2**32
            )
    for name, value in values.items():
        xml = re.sub(b"<%s>[^<]*<" % name, b"<%s>%d<" % (name, value), xml)
    return xml
