"""A recording's length, level and offset, measured a chunk at a time."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.recording.dropouts import Dropout, find_dropouts
from fdbss._errors import FdbssError
from fdbss._numerics.loudness import frame_energy, loud_level
from fdbss._recording import checked_peak
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND, _LOUD_FRAMES = 25, 75
_NEGLIGIBLE_OFFSET = 0.05  # of the channel's RMS


@dataclass(frozen=True, eq=False)
class Measurements:
    samples: int
    peak: float
    offset: Array  # per channel, over the samples that are not digital silence
    offset_is_large: Array
    loud: float  # the power over all channels that is reached for three seconds in all
    dropouts: tuple[Dropout, ...] = ()


@dataclass(frozen=True, eq=False)
class Sums:
    """What one chunk adds to the measured. Those of two chunks add up."""

    samples: int = 0
    sounding: int = 0
    peak: float = 0.0
    sums: Array | float = 0.0
    squares: Array | float = 0.0
    loudest: tuple[float, ...] = ()
    frames: tuple[Array, ...] = ()  # each chunk's RMS, (channels, frames), without its offset

    @classmethod
    def of(cls, chunk: Audio, first: int, rate: int) -> "Sums":
        """Refuses a chunk that holds other than ordinary numbers."""
        peak, hop = checked_peak(chunk, first / rate, rate), rate // _FRAMES_PER_SECOND
        energy = frame_energy(chunk, hop)
        sounding = round(where_sounding(chunk).mean() * chunk.shape[1])
        sums, loudest = chunk.sum(axis=1).astype(float), tuple(energy.sum(axis=0).tolist())
        frames = (_frame_deviations(chunk, energy, hop),)
        return cls(chunk.shape[1], sounding, peak, sums, energy.sum(axis=1), loudest, frames)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.samples + other.samples,
            self.sounding + other.sounding,
            max(self.peak, other.peak),
            self.sums + other.sums,
            self.squares + other.squares,
            tuple(sorted(self.loudest + other.loudest)[-_LOUD_FRAMES:]),
            self.frames + other.frames,
        )

    def measured(self, rate: int) -> Measurements:
        if self.samples == 0:
            raise FdbssError("The recording is empty: it holds no samples. Export it again.")
        hop, sounding = rate // _FRAMES_PER_SECOND, max(self.sounding, 1)
        offset, rms = np.divide(self.sums, sounding), np.sqrt(np.divide(self.squares, sounding))
        frames = int(np.clip(self.samples // hop // 7, 1, _LOUD_FRAMES))
        loud = float(loud_level(np.array(self.loudest), frames))
        is_large = np.abs(offset) > _NEGLIGIBLE_OFFSET * rms
        return Measurements(self.samples, self.peak, offset, is_large, loud / hop)

    def dropouts(self, rate: int, size: int) -> tuple[Dropout, ...]:
        """The chunks were of that ``size``, but for the last."""
        hop = rate // _FRAMES_PER_SECOND
        starts = [n * size + hop * np.arange(x.shape[1]) for n, x in enumerate(self.frames)]
        return find_dropouts(np.hstack(self.frames), np.append(np.hstack(starts), self.samples))


def _frame_deviations(chunk: Audio, energy: Array, hop: int) -> Array:
    """Each frame's RMS about its own mean."""
    sums = np.add.reduceat(chunk, np.arange(0, chunk.shape[1], hop), axis=1).astype(float)
    variance = (energy - sums**2 / hop) / hop
    # Where an offset is nearly all, that difference is only rounding.
    for channel, frame in np.argwhere(variance < 1e-4 * energy / hop):
        variance[channel, frame] = chunk[channel, frame * hop :][:hop].var(dtype=float)
    return np.asarray(np.sqrt(variance), np.float32)


def where_sounding(block: Audio) -> Array:
    """Whether each sample is other than digital silence; a single true if they all are."""
    zeros = np.flatnonzero(block[0] == 0)
    for channel in block[1:]:
        zeros = zeros[channel[zeros] == 0]
    flags = np.ones(block.shape[1] if len(zeros) else 1, bool)
    flags[zeros] = False
    return flags


def without_offset(block: Audio, measured: Measurements) -> Audio:
    """Digital silence stays silent, since it never had the offset."""
    return np.asarray(block - measured.offset.astype(np.float32)[:, None] * where_sounding(block))
