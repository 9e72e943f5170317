"""Cut a recording's speech into segments of about a second, each from one place."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, squared, unit_rows
from fdbss._numerics.delays import strongest_delays
from fdbss._numerics.loudness import loud_level
from fdbss._types import Array, Audio, Whitener
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._cepstra import mel_cepstra
from fdbss.stages.diarization._signatures import Cells, summed
from fdbss.stages.following import Bands


@dataclass(frozen=True, eq=False)
class Segments:
    """A row for each, in order of time. An hour takes about 7 MB."""

    start: Array
    end: Array
    steps: Array  # of clear speech
    signatures: Array  # float16, of unit length
    coherence: Array  # how alike the signatures of its steps are, which an overlap lowers
    cepstra: Array  # summed over its frames
    frames: Array
    delays_ms: Array  # at the last microphone, against the first
    balance_db: Array  # of the first microphone over the last
    scatter: Array  # of the cepstra about their segments' means: one matrix for them all

    def __len__(self) -> int:
        return len(self.start)

    @property
    def seconds(self) -> float:
        return float(np.sum(self.end - self.start))

    @classmethod
    def joined(cls, parts: Iterable["Segments"]) -> "Segments":
        listed = [vars(part) for part in parts]
        rows = {name: np.concatenate([part[name] for part in listed]) for name in listed[0]}
        return cls(**rows | {"scatter": np.sum([part["scatter"] for part in listed], axis=0)})


def find_segments(
    audio: Audio, cells: Cells, whitener: Whitener, bands: Bands, start: float = 0
) -> Segments:
    """``cells`` are those of the ``audio``, which begins at second ``start`` of its recording."""
    signatures = cells.signatures(whitener, tuned.STEP_FRAMES)
    by_frame = cells.weights[:, : len(whitener)].mean(axis=1)
    clarity = summed(by_frame, tuned.STEP_FRAMES) / tuned.STEP_FRAMES - tuned.NOISE_CLARITY
    clear = max(float(loud_level(clarity, 8)), tuned.LEAST_CLARITY)
    speech = clarity > max(tuned.SPEECH_SHARE * clear, tuned.LEAST_CLARITY)
    weights = np.sqrt(np.clip(clarity / clear, 0, 1)) * speech
    cuts, usual = _cuts(signatures, weights)
    members = np.searchsorted(cuts, np.arange(len(weights)), "right") == 1 + np.c_[: len(cuts)]
    members = (members * weights)[members @ weights > tuned.LEAST_STEPS].astype(np.float32)

    steps, sums, own = members.sum(axis=1), members @ signatures, np.vecdot(members, members)
    pairs = (np.vecdot(sums, sums) - own) / (steps**2 - own + TINY)
    coherence = (pairs * (steps - 1) + usual / 2) / (steps - 0.5)  # few steps say little
    edges = (np.arange(len(weights) + 1) * tuned.STEP_FRAMES - 0.5) * bands.frame_seconds
    first, last = edges[(members > 0).argmax(axis=1)], edges[::-1][(members > 0)[:, ::-1].argmax(1)]

    cepstra, seconds = mel_cepstra(audio, bands)
    within = ((seconds >= first[:, None]) & (seconds < last[:, None])).astype(np.float32)
    frames, voices = within.sum(axis=1), within @ cepstra
    residuals = (cepstra - within.T @ (voices / (frames[:, None] + TINY)))[within.any(axis=0)]
    return Segments(
        start + first,
        start + last,
        steps,
        unit_rows(sums).astype(np.float16),
        np.maximum(coherence, 0.02),
        voices,
        frames,
        *_directions(cells, members, bands),
        residuals.T.astype(float) @ residuals,
    )


def _cuts(signatures: Array, weights: Array) -> tuple[Array, float]:
    """Each segment's first step, and the usual likeness of steps nearby.

    Dynamic programming makes the likeness of the pairs within segments as great as it can be.
    """
    count, longest = len(weights), tuned.LONGEST_STEPS
    likeness, pairs, worth = np.zeros((3, count, longest))  # [step, how many steps back]
    for lag in range(1, longest):
        likeness[lag:, lag] = np.vecdot(signatures[lag:], signatures[:-lag])
        pairs[lag:, lag] = weights[lag:] * weights[:-lag]
    usual = float((likeness * pairs)[:, 2:4].sum() / (pairs[:, 2:4].sum() + TINY))
    gains = np.cumsum(pairs * (likeness - tuned.CUT_LIKENESS * usual), axis=1)
    for lag in range(1, longest):
        worth[lag:, lag] = worth[lag - 1 : -1, lag - 1] + gains[lag:, lag]
    best, lengths = [0.0], []
    for options in (worth / np.sqrt(np.arange(longest) + 1)).tolist():
        totals = [sum(pair) for pair in zip(options, reversed(best), strict=False)]
        best.append(max(totals))
        lengths.append(totals.index(best[-1]) + 1)
    cuts = [count]
    while cuts[-1]:
        cuts.append(cuts[-1] - lengths[cuts[-1] - 1])
    return np.array(cuts[:0:-1]), usual


def _directions(cells: Cells, members: Array, bands: Bands) -> tuple[Array, Array]:
    """Delays and balances, which only order the talkers and draw their paths."""
    first, last = cells.spectra[0], cells.spectra[-1]
    phases = members @ summed(cells.phases(), tuned.STEP_FRAMES)
    delays = strongest_delays(phases, cells.bins, bands.window // 2)
    shares = cells.weights / cells.energy
    one, other = (
        members @ summed(np.vecdot(squared(x), shares), tuned.STEP_FRAMES) for x in (first, last)
    )
    return 1000 * delays / bands.sample_rate, 10 * np.log10((one + TINY) / (other + TINY))
