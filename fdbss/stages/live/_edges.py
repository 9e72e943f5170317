"""When each talker starts and stops."""

import numpy as np

from fdbss._types import Array
from fdbss.stages.live import _tuning as tuned


class TurnEdges:
    """A start or a stop is told once it has lasted, and is dated back to when it happened."""

    def __init__(self, talkers: int) -> None:
        self.speaking = np.zeros(talkers, bool)
        self._first, self._last, self._seconds = np.full((3, talkers), -np.inf)

    def step(
        self, shares: Array, speech: bool, start: float, end: float
    ) -> list[tuple[int, float]]:
        """Who has changed and when, by their ``shares`` of the clear sound between those times."""
        sounds = shares > tuned.ACTIVE
        anew = sounds & (start - self._last > tuned.PAUSE_SECONDS)
        self._first[anew], self._seconds[anew] = start, 0
        self._last[sounds] = end
        self._seconds[sounds] += end - start
        goes_on = end - self._last <= tuned.PAUSE_SECONDS - (end - start)
        speaking = goes_on & (self._seconds >= tuned.ONSET_SECONDS) & speech
        # A start is dated back over the network's delay, but not over a whole tune.
        self._first = np.maximum(self._first, end - tuned.SPEECH_SECONDS)
        changed, self.speaking = np.flatnonzero(speaking != self.speaking), speaking
        times = np.where(speaking, self._first, self._last)
        self._first[changed] = times[changed]  # so that no start comes before the last stop
        return [(int(talker), float(times[talker])) for talker in changed]
