"""How well people keep to places of their own, over a whole recording."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._search import Diarization


@dataclass(frozen=True)
class Seating:
    """Both are ratios, since noise, echo and overlap lower every likeness of places.

    Attributes:
        stillness: That of one person's segments at any two times, over that a second or two
            apart. It is about one for people who hold still.
        blend: The most that two people's places are alike at one time, over one's own.
    """

    stillness: float = 1
    blend: float = 0

    @classmethod
    def of(cls, diarization: Diarization) -> "Seating":
        segments = diarization.segments
        if len(segments) == 0:
            return cls()
        signatures = segments.signatures.astype(np.float32)
        members = (diarization.members * segments.lengths).astype(np.float32)
        near, times = Neighbours(len(segments)), (segments.start + segments.end) / 2
        gaps, products = np.abs(times[:, None] - near.across(times)), near.products(signatures)

        def nearby(seconds: float) -> Array:
            """Between people: the summed likeness of their segments, and the sum of the weights."""
            close = np.exp(-gaps / seconds) * ~near.itself
            return np.array([near.times(members, k) @ members.T for k in (close * products, close)])

        sums, own = members @ signatures, np.vdot(members, members)
        pairs = np.sum(members.sum(axis=1) ** 2) - own
        alike, met = nearby(tuned.STILL_SECONDS).trace(axis1=1, axis2=2)
        enough = pairs > 1e-3 * own and alike > 0
        stillness = (np.vdot(sums, sums) - own) / pairs * met / alike if enough else 1

        alike, met = nearby(tuned.PLACE_SECONDS[0])
        itself = np.maximum(alike.diagonal() / (met.diagonal() + TINY), 0.05)
        blends = np.triu(alike / (met + 0.1) / np.maximum.outer(itself, itself), 1)
        return cls(float(stillness), float(blends.max()))
