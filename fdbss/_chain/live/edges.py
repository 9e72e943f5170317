"""When each talker starts and stops."""

import numpy as np

from fdbss._chain.live import tuning as tuned
from fdbss._types import Array


class TurnEdges:
    """A start or a stop is told once it has lasted, and is dated back to when it happened."""

    def __init__(self, talkers: int) -> None:
        self.speaking = np.zeros(talkers, bool)
        self._first, self._last, self._seconds = np.full((3, talkers), -np.inf).tolist()

    def step(
        self, shares: Array, speech: bool, start: float, end: float
    ) -> list[tuple[int, float]]:
        """Who has changed and when, by their ``shares`` of the clear sound between those times."""
        changes, pause = [], tuned.PAUSE_SECONDS
        for k, share in enumerate(shares.tolist()):
            if share > tuned.ACTIVE:
                if start - self._last[k] > pause:
                    self._first[k], self._seconds[k] = start, 0
                self._last[k], self._seconds[k] = end, self._seconds[k] + end - start
            goes_on = end - self._last[k] <= pause - (end - start)
            speaks = speech and goes_on and self._seconds[k] >= tuned.ONSET_SECONDS
            if speaks != self.speaking[k]:
                # A start is dated back over the network's delay, but not over a whole tune.
                started = max(self._first[k], end - tuned.SPEECH_SECONDS)
                self._first[k] = started if speaks else self._last[k]  # no start before a stop
                self.speaking[k] = speaks
                changes.append((k, self._first[k]))
        return changes
