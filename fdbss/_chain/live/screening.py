"""Find out early in a stream which channels are not microphones."""

from contextlib import suppress

import numpy as np

from fdbss._chain.recording.channels import Microphones, find_microphones
from fdbss._errors import FdbssError
from fdbss._threads import one_blas_thread
from fdbss._types import Array, Audio

_LOOKS_SECONDS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)
_CAUGHT_UP_SECONDS = 2
_LIVELY = 30  # the loudest hop's energy over the quietest's, once somebody has spoken


class Screening:
    """So little sound can mislead, so two looks in a row must agree."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._looks = sample_rate, list(_LOOKS_SECONDS)
        self._hops: list[Array] = []
        self._quietest, self._spoken = np.inf, False
        self._suspected: set[int] = set()
        self._left_out: set[int] = set()

    def add(self, hop: Audio) -> tuple[Microphones, Audio] | None:
        """The microphones and the latest sound, if there are now fewer."""
        if not self._looks or not hop.any():
            return None
        self._hops.append(hop.copy())
        energy = float(hop.var(axis=1, dtype=float).sum())
        self._spoken |= energy > _LIVELY * self._quietest
        self._quietest = min(self._quietest, energy)
        if len(self._hops) * hop.shape[1] < self._looks[0] * self._rate:
            return None
        if not self._spoken:  # room tone shows little, so the looks wait for speech
            self._hops = self._hops[1:]
            return None
        del self._looks[0]
        heard = np.hstack(self._hops)
        self._hops = self._hops if self._looks else []
        with suppress(FdbssError), one_blas_thread():  # fewer than two are alive, so far
            found = find_microphones(heard / np.abs(heard).max(), self._rate)
            before, self._suspected = self._suspected, set(found.left_out)
            if before == self._suspected and before - self._left_out:
                self._left_out = before
                return found, heard[:, -_CAUGHT_UP_SECONDS * self._rate :]
        return None
