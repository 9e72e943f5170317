"""Separate recorders' files as one recording, on the first one's timeline."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from fdbss._chain.recording.clocks.link import ClockMap, link_clocks
from fdbss._chain.recording.clocks.signal import Signal
from fdbss._chain.recording.retiming import Timing, low_rate_copy, retimed
from fdbss._errors import FdbssError
from fdbss._recording import Recording, cut, side_by_side
from fdbss._threads import one_blas_thread
from fdbss._types import Audio

LATEST_LEAK = 0.55  # seconds from a remote guest's track to their voice in the room
_ACROSS_A_ROOM = 0.035
_NEGLIGIBLE_SLIP = 2e-5  # seconds over the whole file
_NEGLIGIBLE_SECONDS = 0.1
_ONE_LENGTH = 0.1  # the share by which the sides of a call may differ


class Unrelated(FdbssError):
    """A file shares no sound with the rest."""


@dataclass(frozen=True)
class _Measured:
    name: str
    recording: Recording
    samples: int
    signal: Signal

    def __str__(self) -> str:
        return f"{self.name} ({self.seconds:.1f} s at {self.recording.sample_rate} Hz)"

    @property
    def seconds(self) -> float:
        return self.samples / self.recording.sample_rate


class Recorders:
    """``tracks`` says that each file is a talker's own, which a call's need share no sound for.

    Attributes:
        timings: Each part's.
        extents: The seconds of the timeline at which each starts and ends.
        lengths: How many samples of the timeline belong to each: all the first's, or its own if
            it is an isolated track.
        linked: Which parts share sound with another.
    """

    def __init__(
        self, parts: Sequence[Recording], names: Sequence[str], *, sync: bool, tracks: bool = False
    ) -> None:
        self._parts, self._tracks = parts, tracks
        self.sample_rate = parts[0].sample_rate
        self.channels = sum(part.channels for part in parts)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.gaps: list[tuple[int, int]] = []
        self.linked: set[int] = set()
        with ExitStack() as stack, one_blas_thread():
            files = [
                _Measured(name, part, *stack.enter_context(low_rate_copy(part, name, sync)))
                for name, part in zip(names, parts, strict=True)
            ]
            self.notes += [note for part in parts for note in part.notes]
            self.warnings += [warning for part in parts for warning in part.warnings]
            self.timings = self._line_up(files) if sync else [Timing()] * len(files)
        self.extents = [t.extent(f.seconds) for t, f in zip(self.timings, files, strict=True)]
        self.lengths = [
            round(file.seconds * self.sample_rate)
            if tracks and sync and index not in self.linked
            else files[0].samples
            for index, file in enumerate(files)
        ]
        self._samples = max(self.lengths)
        self._describe_ends(files)

    def blocks(self, task: str) -> Iterator[Audio]:
        streams = [
            retimed(part, task, timing, self.sample_rate)
            for part, timing in zip(self._parts, self.timings, strict=True)
        ]
        widths = [part.channels for part in self._parts]
        return cut(side_by_side(streams, widths), 0, self._samples)

    def _line_up(self, files: list[_Measured]) -> list[Timing]:
        """Each against the first or, if it does not hear that, against one that does."""
        timings, placed = {0: Timing()}, [0]
        for anchor in placed:
            for index in (index for index in range(len(files)) if index not in timings):
                if link := link_clocks(files[anchor].signal, files[index].signal):
                    timing = self._timing(files[anchor], files[index], link)
                    timings[index] = timings[anchor].then(timing)
                    placed.append(index)
                    self.linked |= {anchor, index}
        for index, file in enumerate(files):
            if index not in timings:
                self._take_as_isolated(files[0], file)
            self._describe_timing(files[0], file, timings.setdefault(index, Timing()))
        return [timings[index] for index in range(len(files))]

    def _take_as_isolated(self, first: _Measured, file: _Measured) -> None:
        slack = _ONE_LENGTH * max(first.seconds, file.seconds)
        if not self._tracks or abs(first.seconds - file.seconds) > slack:
            raise Unrelated(
                f"{file} shares no sound with {first}. Check that they are of the same take. If "
                "they are, and start together, turn sync off (--no-sync)."
            )
        self.notes.append(
            f"{file.name} shares no sound with {first.name}, like the two sides of a call, so it "
            "was not moved."
        )

    def _timing(self, first: _Measured, other: _Measured, link: ClockMap) -> Timing:
        same_rate = first.recording.sample_rate == other.recording.sample_rate
        steady = abs(link.drift) * min(first.seconds, other.seconds) < _NEGLIGIBLE_SLIP
        one_clock = (steady or not link.drift_is_certain) and not link.steps
        late_leak = self._tracks and not link.both_ways and abs(link.offset) < LATEST_LEAK
        middle = link.offset + link.drift * first.seconds / 2
        if one_clock and (late_leak or (same_rate and abs(middle) < _ACROSS_A_ROOM)):
            return Timing()
        offset, drift = (middle, 0.0) if steady else (link.offset, link.drift)
        return Timing(offset, drift, link.steps)

    def _describe_timing(self, first: _Measured, file: _Measured, timing: Timing) -> None:
        if timing != Timing():
            start = f"{abs(timing.offset):.3f} s {'before' if timing.offset > 0 else 'after'}"
            self.notes.append(
                f"{file.name} starts {start} {first.name}, and its clock drifts by "
                f"{1e6 * timing.drift:+z.2f} ppm; it was lined up."
            )
        for time, change in timing.steps:
            self.warnings.append(
                f"{(file if change < 0 else first).name} dropped about {1000 * abs(change):.0f} ms "
                f"near {time:.0f} s of the result. It was lined up again; listen there."
            )

    def _describe_ends(self, files: list[_Measured]) -> None:
        rate, first = self.sample_rate, files[0]
        lengths = [file.samples for file in files]
        in_step = all(timing == Timing() for timing in self.timings)
        if in_step and all(file.recording.sample_rate == rate for file in files):
            spread = max(lengths) - min(lengths)
            if 0 < spread < _NEGLIGIBLE_SECONDS * rate and not self._tracks:
                self._samples = min(lengths)
                self.notes.append(
                    f"The files differ in length by up to {spread} samples; "
                    f"the first {self._samples / rate:.2f} s, which all share, were used."
                )
                return
        parts = zip(files, self.extents, self.lengths, strict=True)
        for file, (start, end), own in list(parts)[1:]:
            if own != first.samples:
                continue
            if file.recording.sample_rate != rate:
                self.notes.append(
                    f"{file.name} was resampled from {file.recording.sample_rate} to {rate} Hz."
                )
            missing = [(0.0, min(start, first.seconds)), (max(end, 0.0), first.seconds)]
            for a, b in (span for span in missing if (span[1] - span[0]) * rate > 1):
                if not self._tracks:
                    self.gaps.append((round(a * rate), round(b * rate)))
                outcome = "its track is silent" if self._tracks else "all outputs share the sound"
                if b - a > _NEGLIGIBLE_SECONDS:
                    self.notes.append(
                        f"{file.name} has nothing from {a:.2f} to {b:.2f} s, so {outcome} there."
                    )
            if (outside := max(-start, 0) + max(end - first.seconds, 0)) > _NEGLIGIBLE_SECONDS:
                self.warnings.append(
                    f"{outside:.1f} s of {file.name} lie before or after {first.name} and are not "
                    "in the result. To keep them, name that file first."
                )
