"""At which channels each talker is given, so that nobody is lost."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.recording.channels import Subarray
from fdbss._numerics.algebra import TINY, shares_of
from fdbss._types import Array, Audio, Images

HARDLY_DB = 22  # under the channel that hears most; a lapel microphone's bleed is louder


@dataclass(frozen=True, eq=False)
class OwnChannels:
    """Both are ``(talkers, channels)``."""

    own: Array  # those whose sum each talker comes as
    unheard: Array  # those of other talkers that hardly hear them

    @classmethod
    def of(cls, fit: Diarization, modelled: Subarray, reference: int) -> "OwnChannels | None":
        """``None`` if the ``reference`` channel hears everyone."""
        shares, usual = fit.segments.shares, int(np.abs(modelled.spread[reference]).argmax())
        decibels = 10 * np.log10(shares / (shares.max(axis=1, keepdims=True) + TINY) + TINY)
        typical = np.column_stack([fit.usual(column) for column in decibels.T])
        own = np.zeros(typical.shape, bool)
        for chosen, row in zip(own, typical, strict=True):
            chosen[usual if row[usual] > -HARDLY_DB else row.argmax()] = True
        # Two sides of a call may have been taken for one person, or been asked for as one.
        for talker, segment in zip(fit.labels, decibels, strict=True):
            if segment[own.any(axis=0)].max() < -1.5 * HARDLY_DB:
                own[talker, segment.argmax()] = True
        if not np.delete(own, usual, axis=1).any():
            return None
        channels = np.where(
            np.arange(len(modelled.channels)) == usual, reference, modelled.channels
        )
        placed = np.eye(len(modelled.spread), dtype=bool)[channels]
        return cls(own @ placed, (~own & (typical < -HARDLY_DB)) @ placed)

    @property
    def used(self) -> list[int]:
        return [int(channel) for channel in np.flatnonzero(self.own.any(axis=0))]

    def given(self, images: Images) -> Audio:
        """From every source at every channel to one signal each.

        What a talker got of a channel that does not hear them is not theirs, and goes back. So a
        side of a call comes whole.
        """
        talkers, others = images[: len(self.own)], images[len(self.own) :]
        own, strays = self.own.astype(np.float32), np.einsum("kc,kct->ct", self.unheard, talkers)
        given = np.einsum("kc,kct->kt", own, talkers) + shares_of(own) @ strays
        return np.vstack([given, others[:, self.used].sum(axis=1)])
