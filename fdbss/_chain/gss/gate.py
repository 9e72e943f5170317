"""Gains that change from frame to frame and are alike at all frequencies."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._numerics.loudness import frame_energy, per_sample
from fdbss._types import Activity, Audio, Images

_BLUR = np.hanning(11)[1:-1].astype(np.float32)


def talker_shares(talkers: Audio, hop: int) -> Activity:
    """Each talker's share of the energy around each frame, ``(talkers, frames)``."""
    half = len(_BLUR) // 2
    energy = np.array([np.convolve(row, _BLUR)[half:-half] for row in frame_energy(talkers, hop)])
    energy += TINY**3
    return np.asarray(energy / energy.sum(axis=0))


def gate(images: Images, heard_at: int, leak: float, hop: int) -> Images:
    """Hand what an output holds over to the others while it is no louder than their leakage.

    ``images`` is ``(talkers, microphones, samples)``, and their sum stays as it is. An output at
    ``leak`` times the others' power keeps half. Only filters from earlier releases ask for it.
    """
    shares = talker_shares(images[:, heard_at], hop)
    given = (leak * (1 - shares)) ** 2
    given /= given + shares**2 + TINY
    if len(images) == 2:
        first, second = per_sample(given, hop, images.shape[2])
        moved = images[0] * first
        moved -= images[1] * second
        images[0] -= moved
        images[1] += moved
        return images
    moved = images * per_sample(given, hop, images.shape[2])[:, None]
    images -= moved
    images += per_sample(shares, hop, images.shape[2])[:, None] * moved.sum(axis=0)
    return images
