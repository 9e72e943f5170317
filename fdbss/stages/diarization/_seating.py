"""How well people keep to places of their own, over a whole recording."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, moving_sum, unit_rows
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._search import Diarization


@dataclass(frozen=True)
class Seating:
    steadiness: float = 1  # the mean likeness of one person's segments
    misplaced: float = 0  # the share of the speech that stays nearer another's usual place
    blend: float = 0  # the most that two people's places are alike, over one's own, at one time

    @classmethod
    def of(cls, diarization: Diarization) -> "Seating":
        segments, labels = diarization.segments, diarization.labels
        if len(segments) == 0:
            return cls()
        signatures, weights = (
            segments.signatures.astype(np.float32),
            diarization.purity * segments.lengths,
        )
        members = (diarization.members * segments.lengths).astype(np.float32)
        sums, own = members @ signatures, np.vdot(weights, weights)
        pairs = np.sum(members.sum(axis=1) ** 2) - own
        steadiness = (np.vdot(sums, sums) - own) / pairs if pairs > 1e-3 * own else 1
        elsewhere = (signatures @ unit_rows(sums).T).argmax(axis=1) != labels
        excess = weights * (elsewhere - tuned.LASTING_SHARE)
        lasting = moving_sum(excess, tuned.LASTING_SEGMENTS) > 0
        misplaced = (elsewhere & lasting) @ (weights * diarization.confidence) / weights.sum()

        near, times = Neighbours(len(segments)), (segments.start + segments.end) / 2
        close = np.exp(-np.abs(times[:, None] - near.across(times)) / tuned.PLACE_SECONDS[0])
        kernels = (close * near.products(signatures), close)
        alike, met = (near.times(members, k * ~near.itself) @ members.T for k in kernels)
        own = np.maximum(alike.diagonal() / (met.diagonal() + TINY), 0.05)
        blends = np.triu(alike / (met + 0.1) / np.maximum.outer(own, own), 1)
        return cls(float(steadiness), float(misplaced), float(blends.max()))
