"""Write a recording's picture, as it is, with new sound tracks."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from heapq import merge
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.decoders.common import Unreadable
from fdbss._io.decoders.opening import opened, packets_of, pictures
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.reading import FileRecording
from fdbss._recording import in_chunks, with_starts
from fdbss._types import Array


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
_OTHERWISE = ".mkv"  # which holds nearly any picture, and names its tracks
_BITS_PER_SECOND = 160_000
_FRAME_SAMPLES = 4096


def video_name(path: Path) -> str:
    """That of the video which :func:`write_video` makes from this file."""
    with raised_afterwards(), suppress(Unreadable), opened(path) as container:
        if pictures(container):
            return path.stem + (path.suffix if path.suffix.lower() in _FORMATS else _OTHERWISE)
    raise FdbssError(f"{path} has no picture. Name the video first, or leave --video out.")


def write_video(
    target: Path, source: FileRecording, names: Sequence[str], sound: Iterable[Array]
) -> None:
    """``sound`` is on the ``source``'s clock, in blocks with a row for each of the ``names``."""
    import av

    kind, rate = _FORMATS[target.suffix.lower()], source.sample_rate
    try:
        with raised_afterwards(), ExitStack() as stack:
            first = stack.enter_context(opened(source.path))
            output: Any = stack.enter_context(av.open(f"file:{target.absolute()}", "w", kind.muxer))
            output.metadata.update(source.metadata().tags)
            shown = pictures(first)[0]
            picture = output.add_stream_from_template(shown, opaque=True)
            picture.metadata.update({k: v for k, v in shown.metadata.items() if k == "timecode"})
            tracks = [_track(output, kind, name, rate) for name in names]
            packets = (_picture_packets(source, picture), _sound_packets(tracks, sound, rate))
            for _, packet in merge(*packets, key=lambda timed: timed[0]):
                output.mux(packet)
    except (av.FFmpegError, ValueError) as error:
        if isinstance(error, OSError | FdbssError):
            raise
        raise FdbssError(
            f"The picture of {source.path} cannot be copied into {target.name} ({error}). "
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


def _picture_packets(source: FileRecording, stream: Any) -> Iterator[tuple[float, Any]]:
    for path, seconds in source.clocks():
        with opened(path) as container:
            for shown in pictures(container)[:1]:
                shift, due = round(seconds / shown.time_base), 0.0
                for packet in packets_of(container, [shown.index]):
                    if packet is not None and packet.size:
                        stamps = (packet.pts, packet.dts)
                        packet.pts, packet.dts = (None if t is None else t + shift for t in stamps)
                        due = due if packet.dts is None else float(packet.dts * shown.time_base)
                        packet.stream = stream
                        yield due, packet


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
