"""Audio files as recordings."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.containers import promised_samples
from fdbss._io.decoders import Decoder, open_decoder
from fdbss._io.interrupts import interruptible
from fdbss._io.metadata import Metadata, read_metadata
from fdbss._io.takes import JOIN, Take
from fdbss._progress import progress
from fdbss._recording import BLOCK_SAMPLES, checked_peak, in_chunks, silence
from fdbss._shell import counted
from fdbss._types import Audio

_LONGEST_LOSS_SECONDS = 4 * 3600  # more is a wrong header


class FileRecording:
    """One file or take, read afresh on every pass so that memory does not grow with its length."""

    gaps = ()

    def __init__(self, take: Take | Path, *, show_progress: bool = False) -> None:
        self.take = take = take if isinstance(take, Take) else Take((take,))
        self.path, self._show_progress = take.path, show_progress
        self._decoders = [open_decoder(part) for part in take.parts]
        first = self._decoders[0]
        self.container, self.subtype = first.container, first.subtype
        self.sample_rate, self.channels = first.sample_rate, first.channels
        for part, decoder in zip(take.parts, self._decoders, strict=True):
            if (decoder.sample_rate, decoder.channels) != (self.sample_rate, self.channels):
                raise FdbssError(
                    f"{part} cannot follow {self.path}: it has {_shape(decoder)}, not "
                    f"{_shape(first)}. Join only the parts of one take with {JOIN}."
                )
        self.declared = sum(decoder.declared or 0 for decoder in self._decoders)
        self._lengths: list[int] | None = None  # known after one pass; headers can be wrong
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @property
    def samples(self) -> int | None:
        return None if self._lengths is None else sum(self._lengths)

    def blocks(self, task: str) -> Iterator[Audio]:
        # In the same blocks however the take was split, or sums over them would round differently.
        blocks = in_chunks(self._read(), BLOCK_SAMPLES) if len(self._decoders) > 1 else self._read()
        if self._show_progress and self.declared:
            return progress(blocks, -(-self.declared // BLOCK_SAMPLES), task)
        return blocks

    def metadata(self) -> Metadata:
        """The first part's, with all parts' markers. This needs a whole pass first."""
        whole, *later = self._metadata
        for part, start in zip(later, self._starts()[1:], strict=True):
            whole = whole.followed_by(part, start)
        return whole

    def metadata_notes(self) -> list[str]:
        parts = zip(self.take.parts, self._metadata, strict=True)
        return [note for part, metadata in parts for note in metadata.notes(part.name)]

    def clocks(self) -> list[tuple[Path, float]]:
        """Each part, and the seconds to add to its timestamps. This needs a whole pass first."""
        parts = zip(self.take.parts, self._decoders, self._starts(), strict=True)
        return [(part, start / self.sample_rate - decoder.origin) for part, decoder, start in parts]

    @cached_property
    def _metadata(self) -> list[Metadata]:
        return [read_metadata(part) for part in self.take.parts]

    def _starts(self) -> list[int]:
        return [0, *accumulate((self._lengths or [])[:-1])]

    def _read(self) -> Iterator[Audio]:
        lengths, notes, warnings = [], [], []
        for number, decoder in enumerate(self._decoders):
            samples = 0
            for block in interruptible(decoder.blocks(BLOCK_SAMPLES)):
                samples += block.shape[1]
                yield block
            remarks = decoder.remarks(samples)
            notes += remarks[0]
            warnings += remarks[1]
            if number + 1 < len(self._decoders) and any("truncated" in x for x in remarks[1]):
                missing, warning = self._missing(number, samples)
                yield from silence(self.channels, missing)
                samples, warnings = samples + missing, [*warnings, warning]
            lengths.append(samples)
        if self._lengths not in (None, lengths):
            raise FdbssError(f"{self.take} changed while it was read. Let it finish, then retry.")
        self._lengths, self.notes, self.warnings = lengths, notes, warnings

    def _missing(self, number: int, samples: int) -> tuple[int, str]:
        """How many samples a part that was cut short lacks, by timecodes or by its header."""
        part, following = self.take.parts[number : number + 2]
        first, second = (x.time_reference for x in self._metadata[number : number + 2])
        with part.open("rb") as file:
            promised = promised_samples(file) or self._decoders[number].declared or 0
        whole = second - first if first is not None and second and second > first else promised
        if not 0 < whole - samples < _LONGEST_LOSS_SECONDS * self.sample_rate:
            return 0, f"{following.name} comes too early by whatever is missing from {part.name}."
        seconds = (whole - samples) / self.sample_rate
        return whole - samples, (
            f"{seconds:.2f} s of silence stand for the end of {part.name}, so that "
            f"{following.name} keeps its time."
        )


def _shape(decoder: Decoder) -> str:
    return f"{counted(decoder.channels, 'channel')} at {decoder.sample_rate} Hz"


class MicrophoneFiles:
    """Files that start together, side by side as channels, up to the end of the shortest."""

    gaps = ()

    def __init__(self, paths: Sequence[Take | Path], *, show_progress: bool = False) -> None:
        self._files = [
            FileRecording(path, show_progress=show_progress and index == 0)
            for index, path in enumerate(paths)
        ]
        self.sample_rate = self._files[0].sample_rate
        for path, file in zip(paths, self._files, strict=True):
            if file.sample_rate != self.sample_rate:
                raise FdbssError(
                    f"The sample rates differ: {paths[0]} is at {self.sample_rate} Hz and {path} "
                    f"at {file.sample_rate} Hz. Export them at one rate."
                )
        self.widths = [file.channels for file in self._files]
        self.channels = sum(self.widths)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def blocks(self, task: str) -> Iterator[Audio]:
        streams = [in_chunks(file.blocks(task), BLOCK_SAMPLES) for file in self._files]
        for chunks in zip(*streams, strict=False):
            shortest = min(chunk.shape[1] for chunk in chunks)
            yield np.concatenate([chunk[:, :shortest] for chunk in chunks])
        for stream in streams:
            for _ in stream:  # to learn each file's true length
                pass
        lengths = [file.samples or 0 for file in self._files]
        self.warnings = [warning for file in self._files for warning in file.warnings]
        if min(lengths) < max(lengths):
            self.notes = [
                f"The files differ in length by up to {max(lengths) - min(lengths)} samples; "
                f"the first {min(lengths) / self.sample_rate:.2f} s, which all share, were used."
            ]


def read_audio(path: Path, *, seconds: float) -> tuple[Audio, int]:
    """A file's first ``seconds`` as finite ``(channels, samples)``, and its rate."""
    file = FileRecording(path)
    size = round(seconds * file.sample_rate)
    audio = next(in_chunks(file.blocks("reading"), size), None)
    if audio is None:
        raise FdbssError(f"{path} holds no samples. Export it again.")
    try:
        checked_peak(audio, 0, file.sample_rate)
    except FdbssError as error:
        raise FdbssError(f"{path}: {error}") from None
    return audio, file.sample_rate
