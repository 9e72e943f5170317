"""What reading a container finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Encoding:
    """In libsndfile's words. ``subtype`` is empty for samples that need their header."""

    container: str
    subtype: str
    endian: str
    sample_rate: int
    channels: int
    bits: int
    frame_bytes: int
    is_mpeg: bool = False


@dataclass(frozen=True)
class Part:
    """A range of bytes: a whole file in itself or, with an ``encoding``, bare samples."""

    start: int
    stop: int
    encoding: Encoding | None = None
    gaps: tuple[tuple[int, int, bool], ...] = ()  # in Opus' samples: where, how many, if damaged


@dataclass(frozen=True)
class Layout:
    kind: str  # pcm, flac, ogg, mp3 or other
    parts: list[Part]
    repairs: list[str] = field(default_factory=list)
    cut_short: bool = False
    samples: int | None = None  # where only decoding can show whether they are all there
    integer_bits: int = 0
    damaged: bool = False  # whether pages are missing from its middle
    surround: bool = False  # whether its channels are in the order of Vorbis


def joined_from(parts: int) -> list[str]:
    return [f"is {parts} files joined end to end"] if parts > 1 else []
