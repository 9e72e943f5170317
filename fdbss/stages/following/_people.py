"""Decide which places are one person's, and so how many people there are.

Two places cannot be one person's if the sound jumps between them again and again, faster than
anybody was seen to move, or with a break in the pattern of its echoes. A single jump is a
change of seat.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fdbss._types import Array
from fdbss.stages.following._places import Sightings

_TWO_PEOPLE = 1.75  # in jumps
_SLACK_MS, _SLACK_SHARE = 0.015, 0.03  # the share is of the range of the delays
_SCATTER_MARGIN, _SPEED_MARGIN, _LEAST_SPEED = 1.4, 1.1, 0.002
_SAME_TURN_SECONDS = 1.6
_CHANCE = 0.4
_BRIEF_SECONDS, _BRIEF_JUMPS = 4, 0.3
_HANDOVER_SECONDS = 3.5
_LEAST_LIKENESS = 0.3
_BROKEN, _BREAK_WIDTH = 0.2, 0.1  # as shares of the likeness within a turn
_BREAK_JUMPS = 0.6
_COUNTED_SECONDS = 0.9
_TUNED_FOR_SECONDS = 90


@dataclass(frozen=True, eq=False)
class People:
    owners: Array  # each place's person, from 0
    count: int  # how many people the sightings suggest, whatever was asked for
    margin: float  # how many times the nearest decision cleared its threshold
    apart: float  # the jumps between the two people who are hardest to tell apart


def find_people(seen: Sightings, talkers: int | None, most: int) -> People:
    """Merge places, the likeliest pair first, down to ``talkers`` or to the number found."""
    if len(seen.place) == 0:
        return People(np.zeros(0, int), 0, np.inf, 0.0)
    tracks = _Tracks(seen)
    # Chance jumps add up in a long recording, though more slowly than true ones.
    bar = _TWO_PEOPLE * max(1, seen.seconds.sum() / _TUNED_FOR_SECONDS) ** 0.6
    least = min(_COUNTED_SECONDS, seen.seconds.sum() / 12)
    owners = np.arange(seen.place.max() + 1)
    steps, costs = [owners], []
    margins: list[float] = []
    count = 0
    while tracks.costs:
        (kept, gone), cost = min(tracks.costs.items(), key=lambda item: item[1])
        sizeable = [tracks.seconds(person) > least for person in (kept, gone)]
        if not count and all(sizeable):
            margins.append(max(cost / bar, bar / (cost + 1e-9)))
            if cost > bar:
                count = sum(tracks.seconds(person) > least for person in np.unique(owners))
        tracks.merge(kept, gone)
        owners = np.where(owners == gone, kept, owners)
        steps.append(owners)
        costs.append(cost)
    count = count or 1
    people = min(talkers or min(count, most), len(steps))
    owners = np.unique(steps[-people], return_inverse=True)[1]
    return People(owners, count, min(margins, default=np.inf), [*costs, 0.0][-people])


class _Tracks:
    """Each person's delays over time, and the cost of taking two people for one."""

    def __init__(self, seen: Sightings) -> None:
        low, high = np.quantile(seen.delays_ms, [0.03, 0.97], axis=0)
        self._range = float(np.linalg.norm(high - low)) + _SLACK_MS
        self._slack = _SLACK_MS + _SLACK_SHARE * self._range
        self._seen = seen
        self._members = {int(p): self._typical(seen.place == p) for p in np.unique(seen.place)}
        self._motions = {person: self._motion(own) for person, own in self._members.items()}
        self._likeness = {person: self._own_likeness(own) for person, own in self._members.items()}
        self.costs = {pair: self._cost(*pair) for pair in combinations(self._members, 2)}

    def seconds(self, person: int) -> float:
        return float(self._seen.seconds[self._members[person]].sum())

    def merge(self, kept: int, gone: int) -> None:
        self._members[kept] = np.union1d(self._members[kept], self._members.pop(gone))
        self._motions[kept] = self._motion(self._members[kept])
        self._likeness[kept] = self._own_likeness(self._members[kept])
        self.costs = {
            pair: self._cost(*pair) if kept in pair else cost
            for pair, cost in self.costs.items()
            if gone not in pair
        }

    def _typical(self, chosen: Array) -> Array:
        """Without the sightings whose delay is that of someone who spoke at the same time."""
        members = np.flatnonzero(chosen)
        delays = self._seen.delays_ms[members]
        away = np.linalg.norm(delays - np.sort(delays, axis=0)[len(delays) // 2], axis=1)
        return np.asarray(
            members[away <= 4 * np.sort(away)[(len(away) - 1) // 2] + 4 * self._slack]
        )

    def _motion(self, members: Array) -> Array:
        """The delays' scatter, and their mean slope within turns beyond what that explains."""
        time, delays = self._seen.time[members], self._seen.delays_ms[members]
        turn = np.cumsum(np.diff(time, prepend=time[0]) > _SAME_TURN_SECONDS)
        time = time - (np.bincount(turn, time) / np.bincount(turn))[turn]
        slopes = [np.bincount(turn, time * column) for column in delays.T]
        steps = np.linalg.norm(np.diff(delays, axis=0), axis=1)[np.diff(turn) == 0]
        scatter = float(np.median(steps)) if len(steps) else 0.0
        speed = np.linalg.norm(slopes, axis=0).sum() / (time @ time + 1e-9)
        return np.array([scatter, max(0, speed - _CHANCE * scatter)])

    def _alike(self, some: Array, others: Array) -> Array:
        signatures = self._seen.signatures
        return np.asarray(np.vecdot(signatures[some], signatures[others], dtype=np.float32))

    def _own_likeness(self, members: Array) -> float:
        """How alike a person's signatures are a moment apart."""
        close = np.flatnonzero(np.diff(self._seen.time[members]) < _SAME_TURN_SECONDS)
        alike = self._alike(members[close], members[close + 1])
        return max(_LEAST_LIKENESS, float(alike.sum()) / (len(alike) + 0.5))

    def _breaks(self, before: Array, after: Array, likeness: float) -> Array:
        """Jumps that show in the echoes alone, as between people in one direction."""
        wait = (self._seen.time[after] - self._seen.time[before]) / _HANDOVER_SECONDS
        soon, breaks = wait < 2, np.zeros(len(wait))
        kept = self._alike(before[soon], after[soon]) / likeness
        breaks[soon] = _BREAK_JUMPS / (1 + np.exp((kept - _BROKEN) / _BREAK_WIDTH))
        return np.asarray(breaks / (1 + wait**4))

    def _cost(self, first: int, second: int) -> float:
        one, other = self._members[first], self._members[second]
        order = np.argsort(both := np.concatenate([one, other]))
        change = np.flatnonzero(np.diff(order < len(one)))
        before, after = both[order][change], both[order][change + 1]
        time, delays = self._seen.time, self._seen.delays_ms
        step = np.linalg.norm(delays[after] - delays[before], axis=1)
        scatter, speed = np.maximum(self._motions[first], self._motions[second])
        speed = _SPEED_MARGIN * speed + _LEAST_SPEED * self._range
        reach = self._slack + _SCATTER_MARGIN * scatter + speed * (time[after] - time[before])
        jumps = 1 - 1 / (1 + (step / reach) ** 4)
        likeness = min(self._likeness[first], self._likeness[second])
        jumps = np.maximum(jumps, self._breaks(before, after, likeness))
        # Between two people nearly every change is a jump. A few among many are stray delays.
        jumps *= np.sqrt(jumps.mean())
        apart = np.linalg.norm(delays[one].mean(axis=0) - delays[other].mean(axis=0))
        # Of two changes of seat, the shorter is the likelier.
        distance = (0.5 * (jumps * step).max() + 0.2 * apart) / self._range
        brief = min(self.seconds(first), self.seconds(second)) < _BRIEF_SECONDS
        return float(
            jumps.sum() + distance + 0.03 * len(jumps) ** 0.5 + brief * _BRIEF_JUMPS * jumps.max()
        )
