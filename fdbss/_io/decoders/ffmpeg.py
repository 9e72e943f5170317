"""MP3, M4A, video and the like, through PyAV. Every audio track gives channels.

Sample 0 is the container's start: that of the picture or of the sound, whichever comes first.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._io.containers import Layout
from fdbss._io.decoders import mp3
from fdbss._io.decoders.common import Unreadable, remarks_on
from fdbss._io.decoders.opening import opened, packets_of, pictures
from fdbss._io.decoders.spool import Spool
from fdbss._io.decoders.timing import Gap, Timed, gap_remarks, require_fillable, with_gaps
from fdbss._recording import in_chunks, side_by_side, silence
from fdbss._types import Array

_PADDING = 4096  # samples that a coder may add, or a stated length count
_SLACK_SECONDS = 0.3  # stated lengths are no more exact than this
_LONG_GAP_SECONDS = 60  # from which all gaps are added up before any is filled
_BROADCAST = ("mp3", "aac", "ac3", "eac3", "mpegts", "mpeg")  # whose channels may change partway
_CHANGING_CODECS = ("mp3", "mp3float", "mp2", "aac", "aac_latm", "ac3", "eac3")
_GUESSED_LENGTHS = ("aac", "mpegts", "mpeg", "ogg", "wav")
_PACKETS_PER_LOOK = 16
_LATE_START_SECONDS = 0.1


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
        self._gaps: list[Gap] = []
        self._open = partial(opened, path, layout.parts[0] if layout.kind == "mp3" else None)
        with self._open() as container:
            self._format: str = container.format.name
            indices = [stream.index for stream in container.streams.audio]
            shown = [float((s.start_time or 0) * s.time_base) for s in pictures(container)]
            decodable = [index for index in indices if container.streams[index].codec_context]
            probed = (self._probe(container, *item) for item in _by_track(container, decodable))
            self._tracks = [track for track in probed if track]
        if not self._tracks:
            raise Unreadable
        self._skipped = len(indices) - len(self._tracks)
        self.origin = min([*shown, *(track.start for track in self._tracks)])
        self.sample_rate = self._tracks[0].sample_rate
        self.channels = sum(track.channels for track in self._tracks)
        ends = [t.start - self.origin + t.seconds if t.seconds else 0 for t in self._tracks]
        self.declared = round(max(ends) * self.sample_rate) or None
        is_mp3 = self._format == "mp3"
        self.container, self.subtype = ("MP3", "MPEG_LAYER_III") if is_mp3 else ("", "")
        self._spool = Spool(self.channels) if shown else None

    def blocks(self, size: int) -> Iterator[Array]:
        decode = partial(self._decoded, size)
        return self._spool.blocks(decode) if self._spool else decode()

    def remarks(self, samples: int) -> tuple[list[str], list[str]]:
        repairs, short = list(self._layout.repairs), self._layout.cut_short
        if self._format == "mp3":
            stated = self._layout.samples or samples
            joined = samples > stated + _PADDING
            repairs += ["is longer than its header says, as joined files are"] if joined else []
            short = samples < stated - _PADDING
        elif self._format not in _GUESSED_LENGTHS:
            short |= samples < (self.declared or 0) - _SLACK_SECONDS * self.sample_rate
        placed = any(gap.damaged for gap in self._gaps)
        short |= self._errors > 0 and not placed and self._format not in ("mp3", "mpegts")
        notes, warnings = remarks_on(
            self._path, samples / self.sample_rate, repairs, cut_short=short
        )
        mutes, holes = gap_remarks(self._path, self._gaps)
        name, late = self._path.name, min(track.start for track in self._tracks) - self.origin
        if late > _LATE_START_SECONDS:
            notes.append(
                f"{name} has {late:.2f} s of picture before its sound, which is silence here."
            )
        if len(self._tracks) > 1:
            notes.append(
                f"{name} has {len(self._tracks)} audio tracks, which were taken side by side as "
                f"microphones, {self.channels} channels in all."
            )
        if self._skipped:
            notes.append(
                f"{name} has {self._skipped} audio tracks that cannot be decoded and were left out."
            )
        return notes + mutes, warnings + holes

    def _probe(self, container: Any, index: int, packets: Iterator[Any]) -> _Track | None:
        first, start = next(with_gaps(self._frames(packets)), (None, 0))
        if first is None:
            return None
        stream, layout = container.streams[index], first.frame.layout
        suspect = self._format in _BROADCAST or layout.nb_channels == 1
        if suspect and stream.codec_context.name in _CHANGING_CODECS:
            layout = max([layout, *self._layouts(index)], key=lambda found: found.nb_channels)
        shape = (layout.name, layout.nb_channels, first.frame.sample_rate)
        return _Track(index, *shape, start, _stated_seconds(container, stream))

    def _layouts(self, index: int) -> list[Any]:
        """Those that last, so not one that damage makes up."""
        with self._open() as container:
            some = islice(packets_of(container, [index]), 0, None, _PACKETS_PER_LOOK)
            found = [frame.layout for packet in some for frame in _frames_in(packet) or ()]
        counts = [layout.nb_channels for layout in found]
        return [found[at] for at in range(1, len(found)) if counts[at] == counts[at - 1]]

    def _decoded(self, size: int) -> Iterator[Array]:
        self._errors, self._gaps = 0, []
        with self._open() as container:
            packets = dict(_by_track(container, [track.index for track in self._tracks]))
            streams = [self._trimmed(self._placed(packets[t.index], t), t) for t in self._tracks]
            yield from side_by_side(streams, [track.channels for track in self._tracks], size)

    def _frames(self, packets: Iterator[Any]) -> Iterator[Timed]:
        is_mp3, clock, damaged = self._layout.kind == "mp3", 0.0, False
        marked = mp3.with_lost_bytes(packets) if is_mp3 else ((packet, 0) for packet in packets)
        lost = 0  # bytes
        for packet, lost_before in marked:
            frames, lost = _frames_in(packet), lost + lost_before
            self._errors += frames is None
            damaged = damaged or frames is None or lost > 0 or packet.is_corrupt
            lost += packet.size if is_mp3 and frames is None and packet else 0
            for frame in frames or ():
                if lost:
                    length = mp3.frame_samples(frame.sample_rate) / frame.sample_rate
                    clock += round(lost / self._bytes_per_lost_frame) * length
                timed = Timed(frame, clock if self._format == "mp3" else frame.time, damaged)
                clock, damaged, lost = clock + timed.seconds, False, 0
                yield timed

    @cached_property
    def _bytes_per_lost_frame(self) -> float:
        with self._open() as container:
            rate = container.streams.audio[0].codec_context.sample_rate
            stated = self._layout.samples
            frames = stated and stated // mp3.frame_samples(rate)
            return mp3.bytes_per_lost_frame(packets_of(container, [0]), frames)

    def _placed(self, packets: Iterator[Any], track: _Track) -> Iterator[Array]:
        """At the first track's rate, with silence wherever the timestamps leave a hole."""
        rate = self.sample_rate
        converter = _Converter(track, self.sample_rate)
        clock = 0.0
        filled = 0.0
        all_gaps = cache(partial(self._seconds_of_gaps, track))
        for number, (timed, gap) in enumerate(with_gaps(self._frames(packets))):
            if (gap := gap if number else track.start - self.origin) > 0:
                filled += gap
                require_fillable(
                    self._path, max(filled, all_gaps() if filled > _LONG_GAP_SECONDS else 0)
                )
                # A broadcast has no mutes, and a lost packet there may leave no other trace.
                damaged = timed.after_damage or self._format == "mpegts" or self._layout.damaged
                self._gaps += [Gap(clock, gap, damaged)] if number else []
                yield from converter.flush()
                yield from silence(
                    track.channels, round(filled * rate) - round((filled - gap) * rate)
                )
            clock += gap + timed.seconds
            yield from converter(timed.frame)
        yield from converter.flush()

    def _seconds_of_gaps(self, track: _Track) -> float:
        """Without decoding. A single wild timestamp is no gap."""
        with self._open() as container:
            packets = (p for p in packets_of(container, [track.index]) if p and p.pts is not None)
            times = np.array([float(packet.pts * packet.time_base) for packet in packets])
        steps = np.diff(np.median([times[:-2], times[1:-1], times[2:]], axis=0))
        return float(steps[steps > 1].sum())

    def _trimmed(self, blocks: Iterator[Array], track: _Track) -> Iterator[Array]:
        """An MP4 states its exact length, without the padding of its last frame.

        So does an MP3, where FFmpeg itself trims that unless frames were lost.
        """
        exact = "mp4" in self._format or self._layout.samples
        if not exact or len(self._tracks) > 1 or not self.declared:
            yield from blocks
            return
        held, position = np.empty((track.channels, 0), np.float32), 0
        for block in in_chunks(blocks, 16 * _PADDING):
            held = np.hstack([held, block])
            yield held[:, :-_PADDING]
            position, held = position + held[:, :-_PADDING].shape[1], held[:, -_PADDING:]
        trims = self.declared >= position and (self._format != "mp3" or self._gaps)
        yield held[:, : self.declared - position] if trims else held


class _Converter:
    """Frames of any shape to float32 in the track's channels. Mono goes to each as it is."""

    def __init__(self, track: _Track, rate: int) -> None:
        self._track, self._rate = track, rate
        self._shape: tuple[str, str, int] | None = None
        self._resampler: Any = None

    def __call__(self, frame: Any) -> Iterator[Array]:
        import av

        if (shape := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._shape:
            yield from self.flush()
            layout = frame.layout.name if frame.layout.nb_channels == 1 else self._track.layout
            self._shape, self._resampler = shape, av.AudioResampler("flt", layout, self._rate)
        frame.pts = None
        yield from self._arrays(self._resampler.resample(frame))

    def flush(self) -> Iterator[Array]:
        frames, self._shape = self._resampler.resample(None) if self._shape else [], None
        return self._arrays(frames)

    def _arrays(self, frames: Iterable[Any]) -> Iterator[Array]:
        for frame in frames:
            audio = frame.to_ndarray().reshape(frame.samples, -1).T
            yield np.broadcast_to(audio, (self._track.channels, frame.samples))


def _by_track(container: Any, indices: list[int]) -> list[tuple[int, Iterator[Any]]]:
    """Each track's packets, from one pass over the file."""
    shared = packets_of(container, indices)
    waiting: dict[int, deque[Any]] = {index: deque() for index in indices}

    def own(index: int) -> Iterator[Any]:
        while True:
            while waiting[index]:
                yield waiting[index].popleft()
            try:
                packet = next(shared)
            except StopIteration:
                return
            waiting[index if packet is None else packet.stream.index].append(packet)

    return [(index, own(index)) for index in indices]


def _frames_in(packet: Any) -> list[Any] | None:
    """``None`` if it cannot be decoded."""
    import av

    try:
        return None if packet is None else list(packet.decode())
    except av.FFmpegError:
        return None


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
