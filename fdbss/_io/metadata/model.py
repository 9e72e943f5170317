"""Metadata, and what becomes of it when the audio moves in time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from fdbss._io.metadata import ixml

LARGEST_BYTES = 2**20  # of any one chunk
BEXT_BYTES, _TIME_REFERENCE = 602, slice(338, 346)
_VERSION, _LOUDNESS = 346, slice(412, 422)  # in bext, from whose version 2 they count
_NOT_MEASURED = b"\xff\x7f"
# All that is copied. A phone's other tags say where it was, and which phone it is.
_EDITORS_TAGS = (
    *("title", "artist", "album", "album_artist", "composer", "performer", "comment", "date"),
    *("genre", "copyright", "track", "disc", "language", "timecode"),
)
_RECORDER, _UMID = slice(256, 320), slice(348, 412)  # in bext: its make and serial, and its place
_TECHNICAL = re.compile(  # which describe the input's coding or loudness, not its content
    r"encoder|.*brands?|minor_version|duration|handler_name|vendor_id|itun.*|replaygain_.*|r128_.*"
    r"|waveformatextensible_.*|metadata_block_picture|time_reference|bps|number_of_.*|_.*"
)
REPEAT = "\0"  # between the values of a tag that has several


@dataclass(frozen=True)
class Marker:
    """``texts`` are its chunks in the ``adtl`` list: a name, and the body after the marker's ID."""

    number: int
    sample: int
    texts: tuple[tuple[bytes, bytes], ...] = ()

    def retimed(self, moved: Callable[[int], int]) -> "Marker":
        """A region's length comes first in its ``ltxt``. One that straddles the start is cut."""
        start, texts = moved(self.sample), []
        for name, body in self.texts:
            if name == b"ltxt" and len(body) >= 4:
                end = moved(self.sample + int.from_bytes(body[:4], "little"))
                start = max(start, 0) if end > 0 else start
                body = min(max(end - start, 0), 2**32 - 1).to_bytes(4, "little") + body[4:]
            texts.append((name, body))
        return Marker(self.number, start, tuple(texts))


@dataclass(frozen=True)
class Metadata:
    tags: dict[str, str] = field(default_factory=dict)  # under FFmpeg's names
    chunks: dict[bytes, bytes] = field(default_factory=dict)  # bext and iXML, as in a WAV
    markers: tuple[Marker, ...] = ()
    left_out: tuple[str, ...] = ()  # what was damaged or huge
    withheld: bool = False  # whether the file holds more, which may be private

    @property
    def plain_tags(self) -> dict[str, str]:
        """For formats that have one value for each."""
        return {tag: text.replace(REPEAT, "; ") for tag, text in self.tags.items()}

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
        return ixml.track_names(self.chunks.get(b"iXML", b""))

    def for_one_channel(self) -> "Metadata":
        """Without the list of the recorder's tracks."""
        chunks = dict(self.chunks)
        if b"iXML" in chunks:
            chunks[b"iXML"] = re.sub(rb"(?s)<TRACK_LIST>.*</TRACK_LIST>", b"", chunks[b"iXML"])
        return replace(self, chunks=chunks)

    def notes(self, name: str) -> list[str]:
        return [f"{name} has {what}, which was left out." for what in self.left_out]

    def for_sharing(self) -> "Metadata":
        """Only what an editor needs, and without the loudness, which the outputs do not share."""
        tags = {key: text for key, text in self.tags.items() if key in _EDITORS_TAGS}
        withheld = any(key not in tags and not _TECHNICAL.fullmatch(key) for key in self.tags)
        chunks = {}
        if xml := self.chunks.get(b"iXML"):
            chunks[b"iXML"] = ixml.for_sharing(xml)
        if bext := self.chunks.get(b"bext"):
            chunks[b"bext"] = _bext_for_sharing(bext)
        shared = Metadata(
            tags, chunks, self.markers, self.left_out, withheld or chunks != self.chunks
        )
        if sum(map(len, tags.values())) > LARGEST_BYTES:
            return replace(shared, tags={}, left_out=(*self.left_out, "a huge list of tags"))
        return shared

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

        def moved(sample: int) -> int:
            return round(placed(sample / rate) * new_rate)

        chunks = dict(self.chunks)
        if b"iXML" in chunks:
            chunks[b"iXML"] = ixml.retimed(chunks[b"iXML"], rate, new_rate, start, moved)
        result = replace(self, chunks=chunks, markers=tuple(m.retimed(moved) for m in self.markers))
        if (samples := self.time_reference) is None:
            return result
        return result.with_time_reference(ixml.since_midnight(samples / rate + start, new_rate))


def _bext_for_sharing(chunk: bytes) -> bytes:
    bext = bytearray(chunk[:BEXT_BYTES])
    for private in (_RECORDER, _UMID):
        bext[private] = bytes(len(bext[private]))
    if bext[_VERSION] >= 2:
        bext[_LOUDNESS] = 5 * _NOT_MEASURED
    return bytes(bext) + re.sub(rb",?T=[^\r\n\0]*", b"", chunk[BEXT_BYTES:])  # the device's name


def text_of(data: bytes) -> str:
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
