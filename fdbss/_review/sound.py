"""Any part of any lanes as corrected so far: a waveform, or one WAV that is never stored."""

import struct
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeAlias

import numpy as np

from fdbss._editing.edits import Edits
from fdbss._editing.folder import Results
from fdbss._editing.mixing import Mixing, Originals
from fdbss._errors import FdbssError
from fdbss._io.tracks import read_part, seekable
from fdbss._jobs.inputs import as_recording, open_files
from fdbss._types import Array

MICROPHONE = -1  # its lane. The talkers' count from 0.
_Reader: TypeAlias = Callable[[int, int], Array]  # from the first sample and their number

_EXACT_SAMPLES = 2**22  # of a wider view, only a snippet of each column is read
_SNIPPET = 2048
_HEADROOM = 0.9
_PLAIN = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "FLAC")  # whose samples can be sought


class Sound:
    def __init__(self, results: Results) -> None:
        self.results, self._found = results, results.found
        self._decoded = _Decoded(results) if results.takes and not self._is_plain() else None
        self.header = _wav_header(self._found.sample_rate, 2 * self._found.samples)
        self.size = len(self.header) + 2 * self._found.samples

    def close(self) -> None:
        if self._decoded:
            self._decoded.close()

    def wav(self, edits: Edits, lanes: Sequence[int], start: int, stop: int) -> bytes:
        """Those bytes of a 16-bit WAV of the lanes' sum."""
        first, last = (max(0, at - len(self.header)) for at in (start, stop))
        with self._reader(edits, lanes) as read:
            samples = read(first // 2, -(-last // 2) - first // 2).clip(-1, 1)
        data: bytes = (32767 * samples).astype("<i2").tobytes()
        return self.header[start:stop] + data[first % 2 :][: last - first]

    def waveform(
        self, edits: Edits, lanes: Sequence[int], start: float, end: float, columns: int
    ) -> Array:
        """Each column's least and greatest sample, ``(columns, 2)``."""
        edges = (np.linspace(start, end, columns + 1) * self._found.sample_rate).astype(int)
        with self._reader(edits, lanes) as read:
            if edges[-1] - edges[0] > max(_EXACT_SAMPLES, columns * _SNIPPET):
                snippets = np.array([read(first, _SNIPPET) for first in edges[:-1].tolist()])
                return np.column_stack([snippets.min(axis=1), snippets.max(axis=1)])
            samples = read(int(edges[0]), int(edges[-1] - edges[0]) + 1)
        return np.column_stack(
            [f.reduceat(samples, edges[:-1] - edges[0]) for f in (np.minimum, np.maximum)]
        )

    @contextmanager
    def _reader(self, edits: Edits, lanes: Sequence[int]) -> Iterator[_Reader]:
        with Originals(self.results) as stack:
            readers = [self._lane(lane, Mixing(edits, stack), stack) for lane in lanes]
            yield lambda *part: sum((read(*part) for read in readers), np.zeros(part[1], "f4"))

    def _lane(self, lane: int, mixing: Mixing, stack: ExitStack) -> _Reader:
        found, results, rate = self._found, self.results, self._found.sample_rate
        if lane != MICROPHONE:
            return lambda *part: _mixed(mixing.sound(lane, *part), [0], found.peaks[1])
        if results.takes and not self._decoded:
            file = stack.enter_context(seekable(results.takes[0].path))
            return lambda *part: _mixed(
                read_part(file, rate, *part), found.microphones, found.peaks[0]
            )
        # The talkers add up to the microphone, so they stand in where that is not to be had.
        everyone = stack.enter_context(self._reader(Edits.none(found), range(len(found.talkers))))
        decoded = self._decoded
        return lambda *part: (
            decoded.read(*part) if decoded and decoded.has(*part) else everyone(*part)
        )

    def _is_plain(self) -> bool:
        (first, *others), found = self.results.takes, self._found
        with suppress(FdbssError), seekable(first.path) as file:
            whole = (file.samplerate, file.frames) == (found.sample_rate, found.samples)
            return whole and file.format in _PLAIN and not others and len(first.parts) == 1
        return False


class _Decoded:
    """The microphone of an input that cannot be sought, put in a temporary file bit by bit."""

    def __init__(self, results: Results) -> None:
        self._file, self._lock, self._samples = tempfile.TemporaryFile(), threading.Lock(), 0  # noqa: SIM115
        self._length = results.found.samples
        threading.Thread(target=self._fill, args=(results,), daemon=True).start()

    def has(self, first: int, samples: int) -> bool:
        return min(first + samples, self._length) <= self._samples and not self._file.closed

    def read(self, first: int, samples: int) -> Array:
        with self._lock:
            self._file.seek(2 * first)
            stored = np.frombuffer(self._file.read(2 * samples), np.float16)
        return np.pad(stored, (0, samples - len(stored)))

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _fill(self, results: Results) -> None:
        found, run = results.found, results.run
        with suppress(ValueError, OSError):  # the tracks go on standing in
            files = open_files(results.takes, show_progress=False)
            how: dict[str, Any] = {
                "sync": run.settings.get("sync"),
                "tracks": run.command == "debleed",
            }
            for block in as_recording(files, **how).blocks(""):
                with self._lock:
                    self._file.seek(2 * self._samples)
                    self._file.write(
                        _mixed(block, found.microphones, found.peaks[0]).astype("f2").data
                    )
                    self._samples += block.shape[1]


def _mixed(audio: Array, channels: list[int], peak: float) -> Array:
    return np.asarray(audio[channels].mean(axis=0) * np.float32(_HEADROOM / (peak or 1)))


def _wav_header(rate: int, size: int) -> bytes:
    form = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 1, rate, 2 * rate, 2, 16)
    if size + 36 < 2**31:
        return (
            b"RIFF"
            + struct.pack("<I", size + 36)
            + b"WAVE"
            + form
            + b"data"
            + struct.pack("<I", size)
        )
    sizes = b"ds64" + struct.pack("<IQQQI", 28, size + 72, size, size // 2, 0)
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + form + b"data\xff\xff\xff\xff"
