"""Lay a conversation out so that one person speaks at a time.

Where one speaks, all tracks play together, which is the original sound. Where two do, each one's
track plays with the rest of their own turn. Every moment of every track plays exactly once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from fdbss._chain.activity.turns import Turn
from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array

Reader: TypeAlias = Callable[[float, float], Array]  # one track, between two times

_MARGIN_SECONDS = 0.1  # around a turn, for its soft edges
_SHORTEST_OVERLAP_SECONDS = 0.5  # with those margins; less holds no word
_AT_ONCE = 0.03  # of their energy that they have at the same moments, as at 20 dB apart
_SAME_SOUND = 0.7  # the likeness of two tracks' spectrograms, from which one is the other's leak


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    tracks: tuple[int, ...]  # that play, from 0
    talker: int | None  # whose turn it is, if anyone's
    silent: bool = False  # whether it surely holds no speech

    @property
    def seconds(self) -> float:
        return self.end - self.start


def untangled(tracks: Sequence[Reader], turns: Sequence[Turn], seconds: float) -> list[Piece]:
    """In the order in which they are to be heard."""
    spans = np.reshape([turn[1:] for turn in turns], (-1, 2)) + _MARGIN_SECONDS * np.array([-1, 1])
    spans, everyone = spans.clip(0, seconds), tuple(range(len(tracks)))
    order, placed = np.argsort(spans[:, 0], kind="stable"), list[tuple[float, Piece]]()
    for start, end in pairwise(np.unique([0, *spans.flat, seconds]).tolist()):
        since = dict[int, float]()  # for each who speaks, the earliest first
        for turn in order[(spans[order, 0] <= start) & (end <= spans[order, 1])]:
            since.setdefault(turns[turn].talker - 1, spans[turn, 0])
        first, talkers = next(iter(since), None), list(since)
        later = [k for k in talkers[1:] if _apart(tracks, talkers[0], k, start, end)]
        rest = tuple(track for track in everyone if track not in later)
        placed.append((min(since.values(), default=start), Piece(start, end, rest, first)))
        placed += [(since[k], Piece(start, end, (k,), k)) for k in later]
    pieces = list[Piece]()
    for _, piece in sorted(placed, key=lambda x: (x[0], x[1].talker or 0, x[1].start)):
        if pieces and replace(piece, start=pieces[-1].start, end=piece.start) == pieces[-1]:
            piece = replace(piece, start=pieces.pop().start)
        pieces.append(piece)
    return pieces


def _apart(tracks: Sequence[Reader], one: int, other: int, start: float, end: float) -> bool:
    """Whether two tracks hold different speech there, as those of one microphone do not."""
    if end - start < _SHORTEST_OVERLAP_SECONDS:
        return False
    signals = np.array([tracks[k](start, end) for k in (one, other)])
    size = round(0.032 * signals.shape[1] / (end - start))
    frames = signals[:, : signals.shape[1] // size * size].reshape(2, -1, size) * np.hanning(size)
    spectra = np.abs(np.fft.rfft(frames))
    # By frame, since such tracks differ only in when they are loud.
    likeness, both = np.vecdot(*unit_rows(spectra)), np.linalg.norm(spectra, axis=2).prod(axis=0)
    at_once = both.sum() > _AT_ONCE * np.vdot(spectra, spectra)
    return bool(at_once and likeness @ both < _SAME_SOUND * both.sum())
