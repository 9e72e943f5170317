"""A recording as a stream of blocks, so that arrays and hour-long files take one path."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fdbss._errors import FdbssError, require_number
from fdbss._types import Array, Audio

MAX_CHANNELS = 32
MIN_RATE, MAX_RATE = 4000, 384_000
BLOCK_SAMPLES = 2**16
_LOUDEST = 1e20  # leaves float32 room for the gain of filters and transforms


class Recording(Protocol):
    """``notes`` and ``warnings`` are complete once the blocks have been read through.

    ``gaps`` are the sample ranges in which some channel's recorder was not running.
    """

    sample_rate: int
    channels: int
    notes: list[str]
    warnings: list[str]

    @property
    def gaps(self) -> Sequence[tuple[int, int]]: ...

    def blocks(self, task: str) -> Iterator[Audio]:
        """Float32 ``(channels, samples)`` blocks from the start. ``task`` labels the pass."""
        ...


class ArrayRecording:
    """A user's array, checked and copied."""

    gaps = ()

    def __init__(self, mixture: ArrayLike, sample_rate: float) -> None:
        self.sample_rate = checked_rate(sample_rate)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        audio = np.atleast_2d(real_array("The mixture", mixture))
        if audio.ndim != 2:
            raise FdbssError(f"The mixture must be (channels, samples), not {audio.shape}.")
        if audio.shape[0] > MAX_CHANNELS >= audio.shape[1] > 0:
            self.notes.append(f"The array {audio.shape} was taken as (samples, channels).")
            audio = audio.T
        with np.errstate(over="ignore"):
            self._audio = np.array(audio, np.float32, order="C")
        self.channels = len(audio)

    def blocks(self, task: str) -> Iterator[Audio]:
        yield self._audio


def as_array(name: str, values: Any) -> Array:
    """Aligned and in this machine's byte order, whatever made it."""
    if hasattr(values, "detach") and hasattr(values, "is_floating_point"):  # a Torch tensor
        values = values.detach().cpu()
        values = values.float() if values.is_floating_point() and values.itemsize < 4 else values
    elif isinstance(values, list | tuple) and any(hasattr(row, "detach") for row in values[:1]):
        values = [as_array(name, row) for row in values]
    try:
        array = np.asarray(values)
    except ValueError:
        raise FdbssError(f"{name} has rows of different lengths. Cut them to one length.") from None
    except (TypeError, RuntimeError) as error:
        raise FdbssError(f"{name} cannot be read by NumPy ({error}). Convert it first.") from None
    if array.dtype.kind not in "iufc":
        return array
    # Half and extended precision have no BLAS, and an explicit "<" is foreign to the compiled core.
    nearest = {"e": "f", "g": "d", "G": "D"}.get(array.dtype.char, array.dtype.char)
    array = np.require(array, nearest, "A")
    return array if array.dtype.byteorder in "=|" else array.view(nearest)


def real_array(name: str, values: ArrayLike) -> Array:
    array = as_array(name, values)
    if array.dtype.kind not in "iuf":
        raise FdbssError(
            f"{name} must be an array of real samples, not {type(values).__name__} of "
            f"{array.dtype}. To read a file, use fdbss.load."
        )
    return array


def checked_rate(sample_rate: float) -> int:
    require_number("The sample rate in Hz", sample_rate, MIN_RATE, MAX_RATE)
    if sample_rate % 1:
        raise FdbssError(f"The sample rate must be a whole number of Hz, not {sample_rate}.")
    return int(sample_rate)


def checked_peak(block: Audio, start_seconds: float, sample_rate: int) -> float:
    """The largest magnitude in a block, which must hold ordinary numbers."""
    peak = max(float(block.max()), -float(block.min()))
    if peak <= _LOUDEST:
        return peak
    sample, channel = np.argwhere(~(np.abs(block.T) <= _LOUDEST))[0]
    raise FdbssError(
        f"Channel {channel + 1} holds NaN, infinity or a value beyond {_LOUDEST:g} at "
        f"{start_seconds + sample / sample_rate:.3f} s. Replace such samples with zeros, or export "
        "the recording again."
    )


def in_chunks(blocks: Iterable[Array], size: int) -> Iterator[Array]:
    """The same samples in chunks of ``size`` along the last axis; the last may be shorter."""
    waiting: list[Array] = []
    count = 0
    for block in blocks:
        waiting.append(block)
        count += block.shape[-1]
        if count >= size:
            whole = joined(waiting)
            end = count - count % size
            yield from (whole[..., start : start + size] for start in range(0, end, size))
            count -= end
            waiting = [whole[..., end:]] if count else []
    if count:
        yield joined(waiting)


def with_margins(
    blocks: Iterable[Audio], step: int, margin: int
) -> Iterator[tuple[Audio, int, slice]]:
    """A copy of each chunk with its neighbours' edges, where that starts, and the chunk's place."""
    chunks = in_chunks(blocks, step)
    before: list[Array] = []
    current, position = next(chunks, None), 0
    while current is not None:
        following = next(chunks, None)
        after = [] if following is None else [following[:, :margin]]
        start, length = before[0].shape[1] if before else 0, current.shape[1]
        yield np.hstack([*before, current, *after]), position - start, slice(start, start + length)
        before, current = [current[:, -margin:].copy()], following
        position += length


def with_starts(blocks: Iterable[Array]) -> Iterator[tuple[int, Array]]:
    """Each block after the number of its first sample."""
    position = 0
    for block in blocks:
        yield position, block
        position += block.shape[-1]


def silence(channels: int, samples: int) -> Iterator[Audio]:
    for start in range(0, samples, BLOCK_SAMPLES):
        yield np.zeros((channels, min(BLOCK_SAMPLES, samples - start)), np.float32)


def side_by_side(
    streams: Sequence[Iterable[Audio]], widths: Sequence[int], size: int = BLOCK_SAMPLES
) -> Iterator[Audio]:
    """Streams of those numbers of channels as one. Silence follows those that end early."""
    for chunks in zip_longest(*(in_chunks(stream, size) for stream in streams)):
        length = max(chunk.shape[1] for chunk in chunks if chunk is not None)
        block = np.zeros((sum(widths), length), np.float32)
        for chunk, end in zip(chunks, np.cumsum(widths), strict=True):
            if chunk is not None:
                block[end - len(chunk) : end, : chunk.shape[1]] = chunk
        yield block


def cut(blocks: Iterable[Array], start: int, stop: int) -> Iterator[Array]:
    """The samples from ``start`` to ``stop``. The rest is still read, so its faults are found."""
    for position, block in with_starts(blocks):
        if start < position + block.shape[-1] and stop > position:
            yield block[..., max(start - position, 0) : stop - position]


def gather(blocks: Iterable[Array], spans: list[tuple[int, int]]) -> list[Array]:
    """The samples from each ``(start, stop)``, in one pass."""
    parts: list[list[Array]] = [[] for _ in spans]
    for position, block in with_starts(blocks):
        for part, (start, stop) in zip(parts, spans, strict=True):
            if start < position + block.shape[-1] and stop > position:
                part.append(block[..., max(start - position, 0) : stop - position].copy())
    return [joined(part) for part in parts]


def joined(blocks: list[Array]) -> Array:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1)


def merged_spans(chunks: Iterable[int], size: int, samples: int) -> list[tuple[int, int]]:
    """Sample ranges that cover the numbered chunks, with neighbours joined.

    >>> merged_spans([3, 0, 1], 10, 35)
    [(0, 20), (30, 35)]
    """
    spans: list[tuple[int, int]] = []
    for start in sorted({int(chunk) * size for chunk in chunks}):
        first = spans.pop()[0] if spans and spans[-1][1] == start else start
        spans.append((first, min(start + size, samples)))
    return spans


def true_runs(flags: Array) -> Array:
    """``(start, stop)`` rows, one for each run of true values.

    >>> true_runs(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def faded(audio: Audio, samples: int) -> Array:
    """A copy that starts and ends smoothly, for joining to audio from elsewhere."""
    position = np.arange(audio.shape[-1], dtype=np.float32)
    ramp = np.minimum(np.minimum(position, position[::-1]) / samples, 1)
    return np.asarray(audio * np.sin(np.pi / 2 * ramp) ** 2)
