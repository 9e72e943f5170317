"""Audio files as recordings."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.decoders import open_decoder
from fdbss._progress import progress
from fdbss._recording import checked_peak, in_pieces
from fdbss._types import Array

_BLOCK = 2**16


class FileRecording:
    """One file, read afresh on every pass so that memory does not grow with its length."""

    gaps = ()

    def __init__(self, path: Path, *, show_progress: bool = False) -> None:
        self.path, self._decoder, self._show_progress = path, open_decoder(path), show_progress
        self.container, self.subtype = self._decoder.container, self._decoder.subtype
        self.sample_rate, self.channels = self._decoder.sample_rate, self._decoder.channels
        self.samples: int | None = None  # known after one pass; headers can be wrong
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def blocks(self, task: str) -> Iterator[Array]:
        if self._show_progress and self._decoder.declared:
            return progress(self._read(), -(-self._decoder.declared // _BLOCK), task)
        return self._read()

    def _read(self) -> Iterator[Array]:
        samples = 0
        for block in self._decoder.blocks(_BLOCK):
            samples += block.shape[1]
            yield block
        if self.samples not in (None, samples):
            raise FdbssError(f"{self.path} changed while it was read. Let it finish, then retry.")
        self.samples = samples
        self.notes, self.warnings = self._decoder.remarks(samples)


class MicrophoneFiles:
    """Files that start together, side by side as channels, up to the end of the shortest."""

    gaps = ()

    def __init__(self, paths: Sequence[Path], *, show_progress: bool = False) -> None:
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

    def blocks(self, task: str) -> Iterator[Array]:
        streams = [in_pieces(file.blocks(task), _BLOCK) for file in self._files]
        for pieces in zip(*streams, strict=False):
            shortest = min(piece.shape[1] for piece in pieces)
            yield np.concatenate([piece[:, :shortest] for piece in pieces])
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


def read_audio(path: Path, *, seconds: float) -> tuple[Array, int]:
    """A file's first ``seconds`` as finite ``(channels, samples)``, and its rate."""
    file = FileRecording(path)
    size = round(seconds * file.sample_rate)
    audio = next(in_pieces(file.blocks("reading"), size), None)
    if audio is None:
        raise FdbssError(f"{path} holds no samples. Export it again.")
    try:
        checked_peak(audio, 0, file.sample_rate)
    except FdbssError as error:
        raise FdbssError(f"{path}: {error}") from None
    return audio, file.sample_rate
