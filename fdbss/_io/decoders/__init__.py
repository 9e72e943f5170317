"""Decode a file with libsndfile or with FFmpeg, whichever reads it whole."""

from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.containers import read_layout
from fdbss._io.decoders.common import Decoder, Unreadable
from fdbss._io.decoders.ffmpeg import FfmpegDecoder
from fdbss._io.decoders.sndfile import SndfileDecoder
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.staging import require_file
from fdbss._shell import as_argument, command_line

__all__ = ["Decoder", "open_decoder"]


def open_decoder(path: Path) -> Decoder:
    """The content decides the format, so any name will do."""
    require_file(path)
    with path.open("rb") as file:
        layout = read_layout(file)
        file.seek(0)
        is_mp4 = file.read(8)[4:] == b"ftyp"
    if layout.integer_bits > 32:
        raise FdbssError(
            f"{path} holds {layout.integer_bits}-bit integer samples, and at most 32 bits can be "
            "read. Export it as 24-bit or as floating point."
        )
    # libsndfile stops early in many MP3s, and its decoder prints to standard error.
    native = layout.kind in ("pcm", "flac", "ogg")
    choices: list[type[SndfileDecoder | FfmpegDecoder]] = [FfmpegDecoder]
    if native:
        choices.insert(0, SndfileDecoder)
    if _is_rare(path):
        choices.append(SndfileDecoder)
    for decoder in choices:
        try:
            with raised_afterwards():
                return decoder(path, layout)
        except Unreadable:
            continue
    cause = "is not audio in a known format, holds no audio track, or is damaged"
    if is_mp4:
        cause = "is an M4A or MP4 that holds no audio track, is damaged, or was never finalised"
    wav = path.with_suffix(".wav" if path.suffix.lower() != ".wav" else ".converted.wav")
    words = ["ffmpeg", "-i", as_argument(path), "-vn", "-c:a", "pcm_f32le", as_argument(wav)]
    raise FdbssError(
        f"{path} {cause}. If it plays elsewhere, convert it first: {command_line(words)}"
    )


def _is_rare(path: Path) -> bool:
    """Formats such as NIST and VOC, which libsndfile reads; never what it would take for MPEG."""
    with path.open("rb") as file:
        head = file.read(4)
    return head[:1] not in (b"\xff", b"\0") and head[:3] != b"ID3" and head != b"RIFF"
