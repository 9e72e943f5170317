"""Where the samples of a WAV, AIFF, CAF or AU file really end."""

import re
from itertools import islice

from fdbss._io.containers.bytes import MAX_STEPS, Source, after_padding, before_tags
from fdbss._io.containers.headers import Chunking, Header, read_header
from fdbss._io.containers.layout import Layout, Part, joined_from

_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ (\-)]{3}|\(c\) ")
_METADATA = re.compile(
    rb"LIST|list|[iI][dD]3 |bext|iXML|axml|chna|cue |smpl|acid|cart|inst|_PMX|JUNK|junk|PAD |FLLR"
    rb"|PEAK|peak|levl|DISP|ANNO|NAME|AUTH|COMT|MARK|INST|APPL|CHAN|info|free|mark|strg|uuid|umid"
)
_TAIL_BYTES = 2**21
_SCRAP_BYTES = 256  # less than this after the samples is not worth the risk of playing it
_STREAM_MARK = 2**24 + 2**16  # a size this close under 2³¹ or 2³² only marks a stream


def pcm_layout(source: Source, start: int, end: int) -> Layout | None:
    first = header = read_header(source, start)
    if first is None:
        return None
    parts: list[Part] = []
    repairs: dict[str, None] = {}
    cut_short, at = False, start
    while header and len(parts) < MAX_STEPS:
        stop, following = _extent(source, header, end)
        parts.append(Part(header.data, stop, header.encoding))
        excess = header.data + header.declared - stop
        if is_unknown(header.declared):
            pass
        elif excess < 0:
            claim = "no length" if header.declared == 0 else "too short a length"
            repairs[f"has a header that gives {claim}"] = None
        elif excess not in (0, header.data - at, header.data - at - 8):  # the header counted in
            # A writer that went on to add its metadata had not been cut off.
            closed = stop < before_tags(source, stop, following) and following == end
            cut_short |= not closed
            repairs |= {"has a header that gives too long a length": None} if closed else {}
        at, header = following, read_header(source, following) if following < end else None
    bits = first.encoding.bits
    if not all(part.encoding and part.encoding.subtype for part in parts):
        # Coded samples can be read only as far as the first header says.
        lost = cut_short or len(parts) > 1 or (bool(repairs) and first.declared > 0)
        kind = "other" if first.encoding.is_mpeg else "pcm"
        return Layout(kind, [Part(start, source.size)], [], lost, integer_bits=bits)
    return Layout("pcm", parts, [*repairs, *joined_from(len(parts))], cut_short)


def is_unknown(size: int) -> bool:
    return size >= 2**62 or (0 < size <= 2**32 and 0 < -size % 2**31 <= _STREAM_MARK)


def _extent(source: Source, header: Header, end: int) -> tuple[int, int]:
    """Where the samples stop, and where the next joined file starts or else ``end``."""
    stop = header.data + header.declared
    if stop <= source.size:
        alignment = header.chunking.alignment if header.chunking else 1
        for pad in dict.fromkeys((-header.declared % alignment, 0)):
            following = _after_metadata(source, header.chunking, stop + pad, end)
            if following == end > stop + pad and not _METADATA.match(source.read(stop + pad, 4)):
                # The size may be too large, and have led into the middle of the metadata.
                return min(stop, _before_metadata(source, header, end)), end
            if following is not None:
                return stop, following
    magic = {"AIFF": b"FORM", "CAF": b"caff", "AU": b".snd"}.get(header.encoding.container, b"RIFF")
    candidates = islice(source.find_all(magic, header.data, end), MAX_STEPS)
    following = next((at for at in candidates if _starts_alike(source, at, header)), end)
    last = before_tags(source, header.data, following)
    found = max(header.data, _before_metadata(source, header, last))
    return stop if 0 < found - stop < _SCRAP_BYTES and header.declared else found, following


def _starts_alike(source: Source, at: int, header: Header) -> bool:
    other = read_header(source, at)
    return other is not None and other.encoding == header.encoding


def _after_metadata(source: Source, chunking: Chunking | None, at: int, end: int) -> int | None:
    """Past chunks, tags and padding, to the next file or the end. ``None`` if samples go on."""
    chunks = 0
    for _ in range(MAX_STEPS):
        if at >= end or read_header(source, at):
            return min(at, end)
        name, body, size = chunking.at(source, at) if chunking else (b"", 0, 0)
        if name[:3] == b"TAG" and before_tags(source, at, at + 128) == at:
            at += 128
        elif (past := after_padding(source, at)) > at and (past - at > 1 or chunks or past >= end):
            if past < end and not chunks and name[:3] != b"ID3" and not read_header(source, past):
                return None
            at = past
        elif _METADATA.match(name) or (_NAME.match(name) and body + size <= source.size):
            at, chunks = body + size, chunks + 1
        else:
            rest = source.read(at, min(end - at, 4096))
            is_text = len(rest) > 16 and re.fullmatch(rb"[\t\n\r -~]+", rest) and len(set(rest)) > 8
            return end if chunks or is_text or source.after_run(at, rest[:1]) >= end else None
    return end


def _before_metadata(source: Source, header: Header, end: int) -> int:
    """Where the chain of chunks starts that runs exactly to ``end``."""
    if header.chunking is None:
        return end
    window = max(header.data, end - _TAIL_BYTES)
    for match in islice(_METADATA.finditer(source.read(window, end - window)), 256):
        for name, body, size in header.chunking.walk(source, window + match.start()):
            if not _NAME.match(name) or body + size > end:
                break
            if end - body - size < header.chunking.alignment:
                return window + match.start()
    return end
