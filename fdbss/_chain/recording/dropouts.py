"""Microphones that fall silent while others go on hearing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import running_extreme
from fdbss._numerics.loudness import loud_level
from fdbss._numerics.spans import outside
from fdbss._recording import true_runs, with_starts
from fdbss._types import Array, Audio

FADE_SECONDS = 0.02  # enough to leave no click
# Powers, against what the other channels hear, after evening out their gains.
_DEAD, _ALIVE = 10 ** (-35 / 10), 10 ** (-18 / 10)
_LOUD_FRAMES = 10


@dataclass(frozen=True)
class Dropout:
    """In samples. The ``stand_in`` channel at that ``gain`` is about as loud."""

    channel: int
    start: int
    stop: int
    stand_in: int
    gain: float


def find_dropouts(levels: Array, edges: Array) -> tuple[Dropout, ...]:
    """From each channel's RMS, ``(channels, frames)``, in frames between those samples."""
    loud = loud_level(levels, _LOUD_FRAMES).astype(float)
    power = (levels / np.where(loud > 0, loud, np.inf)[:, None]) ** 2
    found = []
    for channel in np.flatnonzero(loud) if np.count_nonzero(loud) > 1 else ():
        own, others = power[channel], np.delete(power, channel, axis=0).max(axis=0)
        speaks = own > _ALIVE
        # The sides of a call fall silent too, but never hear each other.
        if 2 * np.sum(speaks & (others > _ALIVE * own)) < speaks.sum():
            continue
        # A channel that comes a little late is not dead.
        telling = running_extreme(others, 1, np.minimum) > _DEAD
        dead = (own < _DEAD * others) & (telling | (own == 0))
        alive = (own > _ALIVE * others) & (telling | (own > 4 * own[dead].max(initial=0)))
        for start, stop in true_runs(~alive) if dead.any() else ():
            some = slice(start, stop)
            if dead[some].sum() > telling[some].sum() / 2 and _is_deaf(own[some], others[some]):
                heard = power[:, start:stop].sum(axis=1) * (np.arange(len(loud)) != channel)
                other = int(np.argmax(heard >= heard.max() / 4))
                first, last = edges.take([start - 1, stop + 1], mode="clip").tolist()
                gain = float(loud[channel] / loud[other])
                found.append(Dropout(int(channel), first, last, other, gain))
    return tuple(found)


def _is_deaf(own: Array, others: Array) -> bool:
    """A microphone that is only far or shaded still rises and falls with the others."""
    thirds = np.array_split(own[np.argsort(others, kind="stable")], min(3, len(own)))
    steady = len(own) > _LOUD_FRAMES and np.median(thirds[-1]) < 2 * np.median(thirds[0])
    return bool(steady or not np.median(thirds[-1]))


def spans_of(dropouts: Iterable[Dropout]) -> list[tuple[int, int]]:
    return [(dropout.start, dropout.stop) for dropout in dropouts]


def mended(blocks: Iterable[Audio], dropouts: Sequence[Dropout], rate: int) -> Iterator[Audio]:
    """With the stand-ins' sound where channels drop out."""
    for first, block in with_starts(blocks):
        near = [
            x
            for x in dropouts
            if -rate < x.stop - first and x.start < first + block.shape[1] + rate
        ]
        result = block.copy() if near else block
        for dropout in near:
            kept = outside(spans_of([dropout]), first, block.shape[1], FADE_SECONDS * rate)
            if kept is not None:
                own, other = result[dropout.channel], block[dropout.stand_in]
                own += (1 - kept) * (np.float32(dropout.gain) * other - own)
        yield result
