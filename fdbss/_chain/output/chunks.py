"""Work through a recording a chunk at a time, on every core and with no seams."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.memory import release_freed_memory
from fdbss._recording import with_margins
from fdbss._threads import in_threads, one_blas_thread
from fdbss._types import Array, Audio

_GSS_SECONDS = 30  # the kernels' cost grows with its square
_CONTEXT_SECONDS = 3.5  # a few memories of the covariances, either side
_FADE_SECONDS = 0.25  # into the next chunk
_LONG_SAMPLES = 2**21  # from which memory is worth handing back
_CHUNKS_PER_RELEASE = 4  # the mixture leaves gaps in the heap, which add up
_GSS_VALUES = 1_700_000  # samples times signals, which sets the peak memory


@dataclass(frozen=True)
class Cutting:
    """In samples. Chunks see a ``margin`` of their neighbours, and ``fade`` into the next."""

    samples: int
    step: int
    margin: int
    fade: int = 0
    fragments_memory: bool = False

    @classmethod
    def for_gss(cls, samples: int, rate: int, signals: int, least_margin: int) -> "Cutting":
        """Equal chunks, each fitted by itself."""
        longest = np.clip(_GSS_VALUES // signals, 12 * rate, _GSS_SECONDS * rate)
        margin = max(round(_CONTEXT_SECONDS * rate), least_margin)
        # An even number, or one of two cores would wait through the last.
        chunks = samples / max(int(longest), 2 * margin)
        count = 2 * round(chunks / 2) if chunks > 1.25 else 1
        return cls(samples, -(-samples // count), margin, round(_FADE_SECONDS * rate), True)


def map_chunks(
    blocks: Iterator[Audio], cutting: Cutting, process: Callable[[Array, int], Array]
) -> Iterator[Array]:
    """``process`` takes audio and its first sample's number, and returns signals as long."""

    def run(chunk: tuple[Audio, int, slice]) -> tuple[Array, Array]:
        audio, first, own = chunk
        with np.errstate(over="ignore", invalid="ignore"):
            output = process(audio, first)
        if not (np.isfinite(output.max()) and np.isfinite(output.min())):
            raise FdbssError("The output overflows. Scale the recording to a peak near 1.")
        return output[..., own], output[..., own.stop : own.stop + cutting.fade].copy()

    long, overhang = cutting.samples > _LONG_SAMPLES, np.empty(0)
    if long:
        release_freed_memory()
    chunks = with_margins(blocks, cutting.step, cutting.margin)
    with one_blas_thread():
        for number, (output, beyond) in enumerate(in_threads(run, chunks)):
            if long and cutting.fragments_memory and number % _CHUNKS_PER_RELEASE == 0:
                release_freed_memory()
            if length := overhang.shape[-1]:
                head = output[..., :length]
                head += (overhang - head) * np.linspace(1, 0, length, dtype=np.float32)
            overhang = beyond
            yield output
