"""Tags and timecode of what FFmpeg reads, and MP3's tags, which libsndfile writes in Latin-1."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from fdbss._io.decoders.common import Unreadable
from fdbss._io.decoders.opening import opened, pictures
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.metadata.ixml import since_midnight
from fdbss._io.metadata.model import Metadata, text_of

_ID3_FRAMES = {
    "title": b"TIT2", "artist": b"TPE1", "album": b"TALB", "date": b"TDRC", "genre": b"TCON",
    "copyright": b"TCOP", "track": b"TRCK", "comment": b"COMM",
}  # fmt: skip


def read(path: Path) -> Metadata:
    with raised_afterwards(), suppress(Unreadable), opened(path) as container:
        own = container.streams.audio[:1] if container.format.name == "ogg" else []
        found = [item for holder in (container, *own) for item in holder.metadata.items()]
        tags = {{"author": "artist"}.get(key.lower(), key.lower()): text for key, text in found}
        metadata = Metadata({key: _repaired(x) for key, x in tags.items() if key.isprintable()})
        reference = _time_reference(container)
        return metadata if reference is None else metadata.with_time_reference(reference)
    return Metadata()


def tag_mp3(path: Path, metadata: Metadata) -> None:
    """As ID3 version 2.4, in UTF-8."""
    frames = b"".join(
        _ID3_FRAMES[tag]
        + _sized(b"\0\0", b"\3" + (b"und\0" if tag == "comment" else b"") + text.encode())
        for tag, text in metadata.plain_tags.items()
        if tag in _ID3_FRAMES
    )
    if frames:
        with path.open("rb") as old, (tagged := path.with_name(f".{path.name}")).open("wb") as new:
            new.write(b"ID3\4\0\0" + _sized(b"", frames))
            shutil.copyfileobj(old, new)
        tagged.replace(path)


def _sized(flags: bytes, body: bytes) -> bytes:
    return bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + flags + body


def _repaired(text: str) -> str:
    """FFmpeg passes older tags' bytes on as they are."""
    return text_of(text.encode(errors="surrogateescape"))


def _time_reference(container: Any) -> int | None:
    """From a video's timecode, which is that of its first picture."""
    tags = (item for x in (*container.streams, container) for item in x.metadata.items())
    code = next((text for key, text in tags if key.lower() == "timecode"), "")
    found = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{1,3})", code)
    shown, heard = pictures(container)[:1], container.streams.audio
    if not (found and shown and heard and shown[0].guessed_rate and heard[0].codec_context):
        return None
    hours, minutes, seconds, frame = (int(found[group]) for group in (1, 2, 3, 5))
    rate, minutes = shown[0].guessed_rate, 60 * hours + minutes
    dropped = (found[4] != ":") * round(rate / 15) * (minutes - minutes // 10)
    frames = (60 * minutes + seconds) * round(rate) + frame - dropped
    starts = [(x.start_time or 0) * x.time_base for x in (*shown, *heard)]
    return since_midnight(float(frames / rate - starts[0] + min(starts)), heard[0].rate or 1)
