"""What a mixing desk records beside its microphones: its own mix, and what it plays."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array

_UNEXPLAINED = 0.1  # of a mix's power, which a compressor or a moving fader may leave
_LEAST_PART = 0.005  # of it, for a track to be in it
_STEREO = 0.2  # the correlation of a jingle's two sides


def mixes_among(gram: Array, channels: list[int]) -> list[int]:
    """Those that are a sum of two or more others, with no delay. The clearest goes first.

    A microphone is a mix less the others too, so only positive gains count.
    ``gram`` is ``(channels, channels)``, the tracks' products summed over time.
    """
    correlation, mixes = _correlation(gram), list[int]()
    while len(left := [c for c in channels if c not in mixes]) > 2:
        shares = [_unexplained(correlation, c, [j for j in left if j != c]) for c in left]
        if min(shares) > _UNEXPLAINED:
            break
        mixes.append(left[int(np.argmin(shares))])
    return mixes


def playback_among(gram: Array, channels: list[int], tracks: list[int], lags: Array) -> list[int]:
    """Of the ``tracks``, those that are one side of a stereo signal which no microphone hears.

    ``lags`` are in samples, from each track's sound to each other track; NaN if it is not there.
    """
    lags = lags[np.ix_(tracks, tracks)]
    stereo = (np.abs(_correlation(gram)) > _STEREO) & ~np.eye(len(gram), dtype=bool)
    # Through the air, the way there and back takes time.
    sides = stereo[np.ix_(tracks, tracks)] & ~(np.abs(lags + lags.T) > 2)
    heard = (np.isfinite(lags) | np.isfinite(lags.T)) & ~sides
    played = stereo[np.ix_(tracks, channels)].any(axis=1) & ~heard.any(axis=1)
    return [] if played.all() else np.array(tracks)[played].tolist()


def _correlation(gram: Array) -> Array:
    sizes = np.sqrt(gram.diagonal()) + TINY
    return np.asarray(gram / sizes / sizes[:, None])


def _unexplained(correlation: Array, channel: int, others: list[int]) -> float:
    """By least squares, leaving out the track with the most negative gain until none has one."""
    while len(others) > 1:
        among, shared = correlation[np.ix_(others, others)], correlation[others, channel]
        gains = np.linalg.solve(among + 1e-6 * np.eye(len(others)), shared)
        if gains.min() >= 0:
            return float(1 - gains @ shared) if np.sort(gains)[-2] ** 2 > _LEAST_PART else 1
        others = np.delete(others, gains.argmin()).tolist()
    return 1
