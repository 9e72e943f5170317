"""Write a recording's picture, as it is, with new sound tracks."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from heapq import merge
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.decoders.common import Unreadable
from fdbss._io.decoders.opening import opened, packets_of, pictures
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.takes import Take
from fdbss._recording import in_chunks, with_starts
from fdbss._types import Array

# Each file of a picture, and the seconds to add to its timestamps.
Clocks: TypeAlias = Sequence[tuple[Path, float]]


@dataclass(frozen=True)
class _Format:
    muxer: str
    codec: str
    rates: tuple[int, ...] = ()  # the only ones that the codec takes; the first is the fallback


_MP4 = _Format("mp4", "aac", (48000, 44100, 32000, 24000, 22050, 16000, 88200, 96000))
_FORMATS = {
    ".mov": _Format("mov", "pcm_s24le"),
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mkv": _Format("matroska", "pcm_s24le"),
    ".webm": _Format("webm", "libopus", (48000, 24000, 16000)),
    ".avi": _Format("avi", "pcm_s16le"),
}
_OTHERWISE = (".mkv", ".mov")  # which hold nearly any picture, and name their tracks
_BITS_PER_SECOND = 160_000
_FRAME_SAMPLES = 4096
_TICK = 0.001  # seconds, which every container can tell apart


def video_name(take: Take) -> str:
    """That of the video which :func:`write_video` makes from this take."""
    path, codings = take.path, [_coding(part) for part in take.parts]
    for part, coding in zip(take.parts, codings, strict=True):
        if coding is None:
            raise FdbssError(f"{part} has no picture. Name the video first, or leave --video out.")
        if coding != codings[0]:
            raise FdbssError(
                f"The picture of {part} is coded unlike that of {path}, so the two cannot be "
                "joined as they are. Join them in a video editor, or leave --video out."
            )
    suffixes = (suffix for suffix in (path.suffix, *_OTHERWISE) if suffix.lower() in _FORMATS)
    fitting = (suffix for suffix in suffixes if _can_hold(_FORMATS[suffix.lower()], path))
    return path.stem + next(fitting, _OTHERWISE[0])


def is_video_name(name: str) -> bool:
    return Path(name).suffix.lower() in _FORMATS


def _coding(path: Path) -> tuple[object, ...] | None:
    with raised_afterwards(), suppress(Unreadable), opened(path) as container:
        for codec in (
            shown.codec_context for shown in pictures(container)[:1] if shown.codec_context
        ):
            return codec.name, codec.width, codec.height, codec.extradata
    return None


def _can_hold(kind: _Format, path: Path) -> bool:
    """By trying, since browsers and others put what they like under any name."""
    import av

    with raised_afterwards(), suppress(av.FFmpegError, ValueError), opened(path) as container:
        with av.open(io.BytesIO(), "w", kind.muxer) as output:
            _picture(output, kind, container)
            output.start_encoding()
        # PyAV can set a pixel aspect in no other container.
        shown = pictures(container)[0]
        aspects = {x.sample_aspect_ratio or 1 for x in (shown, shown.codec_context)}
        return len(aspects) == 1 or kind.muxer in ("mov", "mp4")
    return False


def _picture(output: Any, kind: _Format, container: Any) -> Any:
    shown = pictures(container)[0]
    picture = output.add_stream_from_template(shown, opaque=True)
    tags = (item for holder in (container, *container.streams) for item in holder.metadata.items())
    picture.metadata.update({key.lower(): x for key, x in tags if key.lower() == "timecode"})
    if shown.sample_aspect_ratio:  # the container's, which overrules the stream's own
        picture.codec_context.sample_aspect_ratio = shown.sample_aspect_ratio
    if kind.muxer in ("mov", "mp4") and shown.codec_context.name == "hevc":
        picture.codec_context.codec_tag = "hvc1"  # Apple's players refuse FFmpeg's usual hev1
    elif kind.muxer == "mov" and container.format.name.startswith("mov"):
        picture.codec_context.codec_tag = shown.codec_context.codec_tag  # ProRes' says its kind
    return picture


def _chapters(clocks: Clocks) -> list[dict[str, Any]]:
    chapters: list[dict[str, Any]] = []
    for path, seconds in clocks:
        with opened(path) as container:
            for chapter in container.chapters():
                times = (
                    chapter[edge] * chapter["time_base"] + seconds for edge in ("start", "end")
                )
                start, end = (max(0, round(1000 * time)) for time in times)
                placed = {"start": start, "end": end, "time_base": Fraction(1, 1000)}
                chapters.append(chapter | placed | {"id": len(chapters) + 1})
    return chapters


def write_video(
    target: Path,
    clocks: Clocks,
    tags: dict[str, str],
    rate: int,
    names: Sequence[str],
    sound: Iterable[Array],
) -> None:
    """``sound`` comes in blocks, with a row for each of the ``names``."""
    import av

    kind, source = _FORMATS[target.suffix.lower()], clocks[0][0]
    try:
        with raised_afterwards(), ExitStack() as stack:
            first = stack.enter_context(opened(source))
            output: Any = stack.enter_context(
                av.open(
                    f"file:{target.absolute()}", "w", kind.muxer, metadata_errors="surrogateescape"
                )
            )
            output.metadata.update(tags)
            output.set_chapters(_chapters(clocks))
            picture = _picture(output, kind, first)
            tracks = [_track(output, kind, name, rate) for name in names]
            packets = (_picture_packets(clocks, picture), _sound_packets(tracks, sound, rate))
            for _, packet in merge(*packets, key=lambda timed: timed[0]):
                output.mux(packet)
    except (av.FFmpegError, ValueError) as error:
        if isinstance(error, OSError | FdbssError):
            raise
        raise FdbssError(
            f"The picture of {source} cannot be copied into {target.name} ({error}). "
            "Convert it to MKV first, or leave --video out."
        ) from None


def _track(output: Any, kind: _Format, name: str, rate: int) -> Any:
    coded_rate = rate if rate in kind.rates or not kind.rates else kind.rates[0]
    stream = output.add_stream(kind.codec, rate=coded_rate, layout="mono")
    if kind.rates:
        stream.bit_rate = min(_BITS_PER_SECOND, 4 * coded_rate)
    stream.metadata.update({"title": name})
    if kind.muxer in ("mov", "mp4"):
        stream.metadata["handler_name"] = name
    return stream


def _picture_packets(clocks: Clocks, stream: Any) -> Iterator[tuple[float, Any]]:
    """Where a part's picture outlasts its sound, the next part's first frames are squeezed in."""
    decoded = latest = -math.inf  # the seconds of the last timestamps of each kind
    for path, seconds in clocks:
        with opened(path) as container:
            shown, free = pictures(container)[0], latest
            unit, shift = shown.time_base, round(seconds / shown.time_base)
            packets = (x for x in packets_of(container, [shown.index]) if x is not None and x.size)
            for packet in packets:
                pts, dts = (None if t is None else t + shift for t in (packet.pts, packet.dts))
                if free > -math.inf:
                    dts = max(
                        -math.inf if dts is None else dts, math.ceil((decoded + _TICK) / unit)
                    )
                    pts = max(dts if pts is None else pts, dts, math.ceil((free + _TICK) / unit))
                packet.pts, packet.dts, packet.stream = pts, dts, stream
                decoded = decoded if dts is None else float(dts * unit)
                latest = latest if pts is None else max(latest, float(pts * unit))
                yield decoded, packet


def _sound_packets(
    tracks: list[Any], sound: Iterable[Array], rate: int
) -> Iterator[tuple[float, Any]]:
    import av

    start = 0
    for start, block in with_starts(in_chunks(sound, _FRAME_SAMPLES)):
        for track, row in zip(tracks, block, strict=True):
            frame = av.AudioFrame.from_ndarray(np.array(row[None], np.float32), "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = rate, start, Fraction(1, rate)
            yield from ((start / rate, packet) for packet in track.encode(frame))
    yield from ((start / rate, packet) for track in tracks for packet in track.encode(None))
