"""MP3, M4A, video and the like, through PyAV. Every audio track gives channels."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._io.containers import Layout, Part
from fdbss._io.decoders.common import Unreadable, Window, remarks_on
from fdbss._recording import in_pieces, side_by_side, silence
from fdbss._types import Array

# No playlist, script or image sequence is among these, and no protocol may open anything more.
_OPTIONS = {
    "format_whitelist": "mov,matroska,mp3,ogg,aac,avi,asf,amr,mpegts,mpeg,flv,wav,w64,aiff,caf,au,"
    "flac,ac3,eac3,wv,ape,tta,mxf",
    "protocol_whitelist": "none",
}
_PADDING = 4096  # samples that a coder may add, or a stated length count
_SLACK_SECONDS = 0.3  # stated lengths are no more exact than this
_GAP_SECONDS = (0.015, 600)  # timestamps that jump less are rounding, and more are nonsense


@dataclass(frozen=True)
class _Track:
    index: int
    layout: str
    channels: int
    sample_rate: int
    start: float
    seconds: float | None


class FfmpegDecoder:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout, self._errors = path, layout, 0
        self._part = Part(0, path.stat().st_size) if layout.kind != "mp3" else layout.parts[0]
        with self._open() as container:
            self._format: str = container.format.name
            indices = [stream.index for stream in container.streams.audio]
        self._tracks = [track for track in map(self._probe, indices) if track]
        if not self._tracks:
            raise Unreadable
        self._skipped, self.sample_rate = (
            len(indices) - len(self._tracks),
            self._tracks[0].sample_rate,
        )
        self.channels = sum(track.channels for track in self._tracks)
        seconds = max(track.seconds or 0 for track in self._tracks)
        self.declared = round(seconds * self.sample_rate) or None
        self.container, self.subtype = (
            ("MP3", "MPEG_LAYER_III") if self._format == "mp3" else ("", "")
        )

    def blocks(self, size: int) -> Iterator[Array]:
        self._errors = 0
        streams = [self._trimmed(self._decoded(track), track) for track in self._tracks]
        return side_by_side(streams, [track.channels for track in self._tracks], size)

    def remarks(self, samples: int) -> tuple[list[str], list[str]]:
        repairs, short = list(self._layout.repairs), self._layout.cut_short
        if self._format == "mp3":
            stated = self._layout.samples or samples
            joined = samples > stated + _PADDING
            repairs += ["is longer than its header says, as joined files are"] * joined
            # The tags at the seam of joined files count as errors.
            short = samples < stated - _PADDING or (self._errors > 1 and not joined)
        elif self._format not in ("aac", "mpegts", "mpeg", "ogg"):  # whose lengths are guessed
            short |= samples < (self.declared or 0) - _SLACK_SECONDS * self.sample_rate
        short |= self._errors > 0 and self._format not in ("mp3", "mpegts")
        notes, warnings = remarks_on(
            self._path, samples / self.sample_rate, repairs, cut_short=short
        )
        if len(self._tracks) > 1:
            notes.append(
                f"{self._path.name} has {len(self._tracks)} audio tracks, which were taken side by "
                f"side as microphones, {self.channels} channels in all."
            )
        if self._skipped:
            notes.append(
                f"{self._skipped} of its audio tracks cannot be decoded and were left out."
            )
        return notes, warnings

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import av

        with Window(self._path, self._part) as window:
            file: Any = window
            try:
                container = av.open(file, "r", container_options=_OPTIONS, metadata_errors="ignore")
            except (av.FFmpegError, ValueError):
                raise Unreadable from None
            with container:
                yield container

    def _probe(self, index: int) -> _Track | None:
        with self._open() as container:
            stream = container.streams[index]
            first = next(self._frames(container, stream), None) if stream.codec_context else None
            if first is None:
                return None
            shape = (first.layout.name, first.layout.nb_channels, first.sample_rate)
            return _Track(index, *shape, first.time or 0.0, _stated_seconds(container, stream))

    def _frames(self, container: Any, stream: Any) -> Iterator[Any]:
        import av

        try:
            for packet in container.demux(stream):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self._errors += 1
        except (av.FFmpegError, IndexError):
            self._errors += 1

    def _decoded(self, track: _Track) -> Iterator[Array]:
        """At the first track's rate, with silence wherever the timestamps leave a hole."""
        import av

        rate, origin = self.sample_rate, min(other.start for other in self._tracks)
        timed = self._format not in ("mp3", "ogg")
        source, converter, clock = None, av.AudioResampler(), origin
        with self._open() as container:
            for frame in self._frames(container, container.streams[track.index]):
                hole = frame.time - clock if timed and frame.time is not None else 0
                if _GAP_SECONDS[0] < hole < _GAP_SECONDS[1] or (source is None and hole > 0):
                    yield from silence(track.channels, round(min(hole, _GAP_SECONDS[1]) * rate))
                    clock += hole
                clock += frame.samples / frame.sample_rate
                if source != (shape := (frame.format.name, frame.layout.name, frame.sample_rate)):
                    yield from _samples(converter.resample(None) if source else [], track)
                    source, converter = shape, av.AudioResampler("flt", track.layout, rate)
                frame.pts = None
                yield from _samples(converter.resample(frame), track)
            yield from _samples(converter.resample(None) if source else [], track)

    def _trimmed(self, blocks: Iterator[Array], track: _Track) -> Iterator[Array]:
        """An MP4 states its exact length, without the padding of its last frame."""
        if "mp4" not in self._format or len(self._tracks) > 1 or not self.declared:
            yield from blocks
            return
        held, position = np.empty((track.channels, 0), np.float32), 0
        for block in in_pieces(blocks, 16 * _PADDING):
            held = np.hstack([held, block])
            yield held[:, :-_PADDING]
            position, held = position + held[:, :-_PADDING].shape[1], held[:, -_PADDING:]
        yield held[:, : self.declared - position] if self.declared >= position else held


def _samples(frames: list[Any], track: _Track) -> Iterator[Array]:
    return (frame.to_ndarray().reshape(-1, track.channels).T for frame in frames)


def _stated_seconds(container: Any, stream: Any) -> float | None:
    if stream.duration:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        alone = container.duration and not container.streams.video
        return float(container.duration) / 1e6 if alone else None
    total = (
        3600 * hours + 60 * minutes + seconds - float((stream.start_time or 0) * stream.time_base)
    )
    return total if 0 < total < 1e9 else None
