"""A WAV's iXML. It is edited as text, so that what is kept stays as it is."""

import html
import re
from collections.abc import Callable

_TIME_FIELDS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI"),
    (b"BWF_TIME_REFERENCE_LOW", b"BWF_TIME_REFERENCE_HIGH"),
)
_POINT_FIELDS, _DURATION = (b"SYNC_POINT_LOW", b"SYNC_POINT_HIGH"), b"SYNC_POINT_EVENT_DURATION"
_EDITORS_FIELDS = re.compile(
    rb"IXML_VERSION|PROJECT|SCENE|TAKE(_TYPE)?|TAPE|CIRCLED|UBITS|NOTE|SPEED|FILE_SET|TRACK(_LIST)?"
    rb"|SYNC_POINT(_LIST)?|TIMESTAMP_\w+|BWF_(DESCRIPTION|ORIGINATION_\w+|TIME_REFERENCE_\w+)"
)
_ELEMENT = re.compile(
    rb"<(?!BWFXML\b|BEXT\b)([\w:.-]+)[^<>]*?(?:/>|>.*?(?:</\1\s*>|\Z))", re.DOTALL
)
_DAY_SECONDS = 86400


def in_utf8(xml: bytes) -> bytes:
    if xml[:2] not in (b"\xff\xfe", b"\xfe\xff", b"<\0", b"\0<"):
        return xml
    text = xml.decode("utf-16-le" if xml[0] in b"\xff<" else "utf-16-be", "replace")
    return re.sub(
        r"(?i)(encoding=.)utf-16\w*", r"\1UTF-8", text.strip("\ufeff\0"), count=1
    ).encode()


def for_sharing(xml: bytes) -> bytes:
    """Without the loudness, the place, the recorder's make and all else that is not listed."""
    return _ELEMENT.sub(lambda x: x[0] if _EDITORS_FIELDS.fullmatch(x[1]) else b"", xml)


def track_names(xml: bytes) -> dict[int, str]:
    """By channel, from 0."""
    names = {}
    for track in xml.split(b"<TRACK>")[1:]:
        index = _number(track, b"INTERLEAVE_INDEX") or _number(track, b"CHANNEL_INDEX")
        if index and (name := _field(track, b"NAME")):
            names[index - 1] = html.unescape(name.decode(errors="replace"))
    return names


def since_midnight(seconds: float, rate: int) -> int:
    return round(seconds * rate) % (_DAY_SECONDS * rate)


def retimed(
    xml: bytes, rate: int, new_rate: int, start: float, moved: Callable[[int], int]
) -> bytes:
    """For audio that begins at second ``start`` of this, and to which its samples are ``moved``."""
    # A recorder that runs pulled up or down counts its timestamp at a rate of its own.
    stamp_rate = _number(xml, b"TIMESTAMP_SAMPLE_RATE") or rate
    new_stamp_rate = stamp_rate if rate == new_rate else new_rate
    for fields, old, new in zip(
        _TIME_FIELDS, (stamp_rate, rate), (new_stamp_rate, new_rate), strict=True
    ):
        if (samples := _long(xml, fields)) is not None:
            xml = _with_long(xml, fields, since_midnight(samples / old + start, new))
    xml = _with(_with(xml, b"FILE_SAMPLE_RATE", new_rate), b"TIMESTAMP_SAMPLE_RATE", new_stamp_rate)

    def point(found: re.Match[bytes]) -> bytes:
        if (samples := _long(found[0], _POINT_FIELDS)) is None:
            return found[0]
        absolute = _field(found[0], b"SYNC_POINT_TYPE").upper() == b"ABSOLUTE"
        placed = round(samples * new_rate / rate) if absolute else moved(samples)
        length = round((_number(found[0], _DURATION) or 0) * new_rate / rate)
        if placed < 0:
            return b""
        return _with(_with_long(found[0], _POINT_FIELDS, placed), _DURATION, length)

    xml = re.sub(rb"(?s)<SYNC_POINT>.{0,5000}?</SYNC_POINT>", point, xml)
    return _with(xml, b"SYNC_POINT_COUNT", xml.count(b"<SYNC_POINT>"))


def _field(xml: bytes, name: bytes) -> bytes:
    found = re.search(b"<%s>([^<]*)<" % name, xml)
    return found[1].strip() if found else b""


def _number(xml: bytes, name: bytes) -> int | None:
    word = _field(xml, name)
    return int(word) if word.isdigit() and len(word) < 20 else None


def _long(xml: bytes, fields: tuple[bytes, bytes]) -> int | None:
    low, high = (_number(xml, name) for name in fields)
    return None if low is None else low + ((high or 0) << 32)


def _with(xml: bytes, name: bytes, value: int) -> bytes:
    return re.sub(b"<%s>[^<]*<" % name, b"<%s>%d<" % (name, value), xml)


def _with_long(xml: bytes, fields: tuple[bytes, bytes], value: int) -> bytes:
    return _with(_with(xml, fields[0], value % 2**32), fields[1], value >> 32)
