"""Keep track of each talker's direction as the frames arrive."""

import numpy as np

from fdbss._numerics.delays import OVERSAMPLING, Correlation, phase_transform
from fdbss._types import Array

_SMOOTHING_SECONDS = 0.1  # of the phases, since one frame's peak is unsteady
_CLEAR = 0.22  # the coherence of a frame that one talker owns
_APART_MS = 0.045  # the least by which two talkers' delays differ
_APART_SHARE = 0.2  # or this much of the distance between the closest two
_NEWCOMER_SECONDS = 0.3  # for which a new direction must be heard, as an echo's is not
_PATIENCE_SECONDS = 1.0  # after which that is forgotten
_SETTLED_SECONDS = 2.5  # of speech, after which a talker is no echo
_DIRECTION_SECONDS = 0.5  # over which a talker's delay follows them


class Directions:
    """A direction is the delays, in milliseconds, from the first microphone to a few others.

    A new direction that lasts is a new talker while there is room for one, and otherwise the
    nearest talker in a new seat.
    """

    def __init__(self, talkers: int, pairs: int, bins: int, bin_hz: float, seconds: float) -> None:
        self.delays = np.full((talkers, pairs), np.nan)
        self.heard = np.zeros(talkers)  # seconds of each talker; none for one not yet met
        self._seconds, self._size = seconds, 1 << (2 * OVERSAMPLING * bins - 1).bit_length()
        self._lag_ms = 1000 / (self._size * bin_hz)
        self._phases, self._weight = np.zeros((pairs, bins), np.complex64), 0.0
        self._candidate, self._candidate_seconds = np.zeros(pairs), 0.0

    def step(self, cross: Array, weights: Array) -> tuple[int, float] | None:
        """Whose frame this clearly is, if anyone's, and by how much they have moved.

        That is infinite for a new talker or a new seat.
        ``cross`` is ``(pairs, bins)``, and ``weights`` is ``(bins,)``.
        """
        keep = np.float32(np.exp(-self._seconds / _SMOOTHING_SECONDS))
        self._phases = keep * self._phases + phase_transform(cross, weights=weights)
        self._weight = float(keep * self._weight + weights.sum())
        lags, at = Correlation(self._phases, self._size).rectified().peak()
        self._candidate_seconds *= np.exp(-self._seconds / _PATIENCE_SECONDS)
        live_pairs = max(1, np.count_nonzero(at > 0.01 * at.max()))
        if at.sum() / live_pairs * self._size / 2 < _CLEAR * self._weight + 2:
            return None
        delays = lags * self._lag_ms
        known = np.flatnonzero(self.heard)
        away = _distance(self.delays[known], delays)
        apart = max(_APART_MS, _APART_SHARE * self._closest_pair()[0])
        if away.min(initial=np.inf) < apart:
            talker = int(known[away.argmin()])
            before = self.delays[talker, -1]
            pull = (delays - self.delays[talker]) * self._seconds / _DIRECTION_SECONDS
            drawn = self.delays[talker] + pull
            self.delays[talker] = np.where(np.isnan(drawn), delays, drawn)
            self.heard[talker] += self._seconds
            return talker, float(np.nan_to_num(abs(self.delays[talker, -1] - before)))
        if _distance(delays, self._candidate) > apart:
            self._candidate_seconds -= self._seconds
            if self._candidate_seconds < 0:
                self._candidate, self._candidate_seconds = delays, 0.0
            return None
        self._candidate_seconds += self._seconds
        if self._candidate_seconds < _NEWCOMER_SECONDS:
            return None
        talker = self._seat_for(known, away)
        self.delays[talker], self._candidate_seconds = delays, 0.0
        self.heard[talker] += self._seconds
        return talker, np.inf

    def meet(self, delays_ms: Array) -> None:
        """Start from talkers whose delays at the last microphone are known."""
        self.delays[:, -1], self.heard[:] = delays_ms, 2 * _SETTLED_SECONDS

    def _seat_for(self, known: Array, away: Array) -> int:
        if len(known) < len(self.heard):
            return int(self.heard.argmin())
        distance, weaker = self._closest_pair()
        # Two near directions, one of them barely heard, were one talker and their echo.
        if distance < away.min() and self.heard[weaker] < _SETTLED_SECONDS:
            self.heard[weaker] = 0
            return weaker
        return int(known[away.argmin()])

    def _closest_pair(self) -> tuple[float, int]:
        """Its distance, and the one of the two who has been heard less."""
        known = np.flatnonzero(self.heard)
        if len(known) < 2:
            return 0.0, 0
        last = self.delays[known]
        apart = _distance(last[:, None], last) + 1e9 * np.eye(len(known))
        pair = known[list(np.unravel_index(apart.argmin(), apart.shape))]
        return float(apart.min()), int(pair[self.heard[pair].argmin()])


def _distance(one: Array, other: Array) -> Array:
    """The largest difference among the delays that are known."""
    return np.asarray(np.fmax.reduce(np.abs(one - other), axis=-1))
