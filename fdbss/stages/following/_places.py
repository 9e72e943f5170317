"""Find the places from which people speak, by clustering the segments' signatures."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from fdbss._types import Array
from fdbss.stages.completion import strongest_delays
from fdbss.stages.following._bands import Bands, blurred
from fdbss.stages.following._signatures import SEGMENT, describe, unit_rows

MAX_PLACES = 256
_ALIKE, _SAME_PLACE = 0.47, 0.6  # within one stretch, and between the means of two stretches
_NEAR_SECONDS, _FAR_WEIGHT = 2.5, 0.03
_NOISE_CLARITY, _LEAST_CLARITY, _SPEECH_SHARE = 0.075, 0.025, 0.12
_LEAST_SECONDS = 0.5
_SPARE_PLACES = 2  # merging places is undone by nothing, whereas spare ones are joined later
_SIGHTING_SEGMENTS, _SIGHTING_GAP = 4, 0.8
_FEW_SIGHTINGS = 4
_KEPT_VALUES = 1024  # of a sighting's signature, which makes 7 MB an hour
_DELAY_SLACK_MS, _DELAY_SHARE = 0.012, 0.06
_SHORT_FRAMES = 400
_GUESS_BLUR, _GUESS_SCALE = 0.2, 0.12


@dataclass(frozen=True, eq=False)
class Places:
    """Where people spoke from, and whose each place is."""

    whitener: Array
    signatures: Array
    owners: Array
    talkers: int

    def owners_of(self, signatures: Array) -> Array:
        if len(self.owners) == 0:
            return np.zeros(len(signatures), int)
        return np.asarray(self.owners[(signatures @ self.signatures.T).argmax(axis=1)])

    def speaking(self, spectra: Array, bands: Bands) -> Array:
        """A first guess of each talker's share of each frame, by its likeness to their places."""
        alike = describe(spectra, bands, self.whitener, 1).signatures @ self.signatures.T
        alike = blurred(alike, _GUESS_BLUR) / (1 + 2 * _GUESS_BLUR)
        best = [alike[:, self.owners == k].max(axis=1, initial=-1) for k in range(self.talkers)]
        odds = np.exp(np.array(best) / _GUESS_SCALE)
        return np.asarray(odds / odds.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Sightings:
    """Runs of up to a second from one place, in order of time."""

    place: Array
    time: Array
    seconds: Array  # of clear speech
    delays_ms: Array  # (sightings, other microphones), against the first
    signatures: Array  # some of their values, at unit length


@dataclass(frozen=True, eq=False)
class Stretch:
    """The places of up to a minute or two."""

    whitener: Array
    sums: Array  # of each place's signatures
    sightings: Sightings
    signatures: Array  # of every segment
    loudness: Array
    labels: Array  # each segment's place, or -1
    segment_seconds: float
    by_delay: bool

    def purity(self, owners: Array) -> float:
        """How much more a segment is like one person's places than another's, against the clearest.

        About 0.55 where people talk at once, and 0.8 where they take turns, however quickly.
        """
        alike = self.signatures @ unit_rows(self.sums).T
        best = [alike[:, owners == person].max(axis=1) for person in np.unique(owners)]
        if len(best) < 2:
            return 1.0
        second, first = np.sort(best, axis=0)[-2:]
        margins = np.minimum((first - second) / (np.quantile(first - second, 0.9) + 1e-9), 1)
        return float(np.average(margins, weights=self.loudness))


def places_in(
    spectra: Array,
    bands: Bands,
    times: Array,
    talkers: int,
    whitener: Array | None = None,
    *,
    by_delay: bool = False,
) -> Stretch:
    """``times`` gives each frame's second. There will be a place for each of the ``talkers``.

    Where people talk at once, signatures are blends, and it is safer to group ``by_delay``.
    """
    frames = SEGMENT if spectra.shape[1] > _SHORT_FRAMES and not by_delay else SEGMENT // 2
    segments = describe(spectra, bands, whitener, frames)
    length = frames * bands.frame_seconds
    clarity = segments.clarity - _NOISE_CLARITY
    clear = max(np.sort(clarity)[-min(len(clarity), 8)], _LEAST_CLARITY)
    speech = np.flatnonzero(clarity > max(_SPEECH_SHARE * clear, _LEAST_CLARITY))
    signatures, times = segments.signatures[speech], times[frames // 2 :: frames][speech]
    seconds = np.sqrt(np.minimum(clarity[speech] / clear, 1)) * length
    least = min(_LEAST_SECONDS, seconds.sum() / 16)
    if by_delay:
        groups = _common_delays(
            _delays_ms(segments.phases[speech], segments.bins, bands), seconds, talkers
        )
    else:
        groups = _cluster(signatures, seconds, times, talkers + _SPARE_PLACES, least)
    runs = [
        part
        for group in np.flatnonzero(np.bincount(groups + 1, seconds)[1:] > least * (not by_delay))
        for run in _split_at_gaps(np.flatnonzero(groups == group), times)
        if len(run) > 1 or by_delay
        for part in np.array_split(run, -(-len(run) // _SIGHTING_SEGMENTS))
    ]
    runs.sort(key=lambda run: times[run].mean())
    phases = np.array([segments.phases[speech[run]].sum(axis=0) for run in runs])
    delays = _delays_ms(phases.reshape(len(runs), *segments.phases.shape[1:]), segments.bins, bands)
    pure = _of_one_direction(groups[[run[0] for run in runs]], delays)
    runs, delays = list(compress(runs, pure)), delays[pure]
    kept, place = np.unique(groups[[run[0] for run in runs]], return_inverse=True)
    members = groups == kept[:, None]
    labels = np.full(len(segments.clarity), -1)
    for number, member in enumerate(members):
        labels[speech[member]] = number
    sightings = Sightings(
        place,
        np.array([times[run].mean() for run in runs]),
        np.array([seconds[run].sum() for run in runs]),
        delays,
        unit_rows(_means(signatures[:, :: -(-signatures.shape[1] // _KEPT_VALUES)], runs)).astype(
            "f2"
        ),
    )
    sums = members * seconds @ signatures
    described = (segments.signatures, segments.loudness, labels, length)
    return Stretch(segments.whitener, sums, sightings, *described, by_delay)


class Atlas:
    """The places of a whole recording, gathered a stretch at a time."""

    def __init__(self, first: Stretch) -> None:
        self.whitener, self.sums = first.whitener, first.sums.copy()
        self._seen = [vars(first.sightings)]

    def add(self, stretch: Stretch) -> None:
        numbers = np.zeros(len(stretch.sums), int)
        likeness = unit_rows(stretch.sums) @ unit_rows(self.sums).T
        for index, alike in enumerate(likeness):
            if alike.max(initial=0) > _SAME_PLACE or len(self.sums) >= MAX_PLACES:
                numbers[index] = alike.argmax()
                self.sums[numbers[index]] += stretch.sums[index]
            else:
                numbers[index] = len(self.sums)
                self.sums = np.vstack([self.sums, stretch.sums[index]])
        self._seen.append(vars(stretch.sightings) | {"place": numbers[stretch.sightings.place]})

    def sightings(self) -> Sightings:
        return Sightings(*(np.concatenate([s[name] for s in self._seen]) for name in self._seen[0]))

    def places(self, owners: Array, talkers: int) -> Places:
        return Places(self.whitener, unit_rows(self.sums).astype(np.float32), owners, talkers)


def _delays_ms(phases: Array, bins: Array, bands: Bands) -> Array:
    delays = np.zeros(phases.shape[:2])
    for other in range(phases.shape[1] if len(phases) else 0):
        delays[:, other] = strongest_delays(phases[:, other], bins, bands.window // 2)
    return np.asarray(1000 * delays / bands.sample_rate)


def _common_delays(delays: Array, seconds: Array, count: int) -> Array:
    """Group the segments around the commonest delays, and give the rest -1."""
    groups = np.full(len(delays), -1)
    if len(delays) == 0:
        return groups
    spread = np.ptp(np.quantile(delays, [0.1, 0.9], axis=0), axis=0).max()
    apart = np.abs(delays[:, None] - delays).max(axis=2) / (_DELAY_SLACK_MS + _DELAY_SHARE * spread)
    closeness, free = np.exp(-(apart**2)), np.ones(len(delays), bool)
    for group in range(count):
        if free.any():
            centre = int((closeness @ (seconds * free) * free).argmax())
            groups[(apart[centre] < 1.2) & (groups < 0)] = group
            free &= apart[centre] > 2.5
    return groups


def _cluster(signatures: Array, seconds: Array, times: Array, fewest: int, least: float) -> Array:
    """Average linkage, in which pairs that are near in time count most.

    The likeness of two groups is taken relative to that within each, so that neither echoes nor
    movement shift the threshold.
    """
    groups = np.arange(len(signatures))
    if len(groups) < 2:
        return groups
    alike = signatures @ signatures.T
    np.fill_diagonal(alike, 0.05)
    np.fill_diagonal(alike, alike.max(axis=1))
    near = np.exp(-np.abs(times[:, None] - times) / _NEAR_SECONDS) + _FAR_WEIGHT
    weights = (near * np.outer(seconds, seconds)).astype(np.float32)
    alike *= weights
    while len(alike) > 1:
        mean = alike / weights
        own = np.sqrt(np.maximum(mean.diagonal(), 0.02))
        relative = (mean + mean.T) / (2 * np.outer(own, own))
        np.fill_diagonal(relative, -np.inf)
        index, partner, best = np.arange(len(mean)), relative.argmax(axis=1), relative.max(axis=1)
        # While there are many groups, all good mutual pairs merge at once.
        few = len(mean) <= 2 * fewest + 4
        bar = max(_ALIKE, best.max() - (0 if few else 0.1))
        merging = (partner[partner] == index) & (partner < index) & (best >= bar)
        if not merging.any():
            break
        number = np.unique(np.where(merging, partner, index), return_inverse=True)[1]
        into = np.eye(number.max() + 1, dtype=np.float32)[number]
        if (seconds @ into > least).sum() < min(fewest, int((seconds > least).sum())):
            break
        alike, weights = into.T @ alike @ into, into.T @ weights @ into
        seconds, groups = seconds @ into, number[groups]
    return groups


def _of_one_direction(groups: Array, delays: Array) -> Array:
    """Which sightings to keep. A small group with no clear direction is an overlap, not a place."""
    keep = np.ones(len(groups), bool)
    near = 0.25 * np.ptp(delays, axis=0).max() + 0.05 if len(delays) else 0
    for group in np.unique(groups):
        own = delays[groups == group]
        company = (np.abs(own[:, None] - own).max(axis=2) < near).sum(axis=1).max()
        keep[groups == group] = len(own) > _FEW_SIGHTINGS or company > 0.7 * len(own)
    return keep


def _means(rows: Array, runs: list[Array]) -> Array:
    return np.array([rows[run].mean(axis=0) for run in runs]).reshape(len(runs), rows.shape[1])


def _split_at_gaps(members: Array, times: Array) -> list[Array]:
    return np.split(members, np.flatnonzero(np.diff(times[members]) > _SIGHTING_GAP) + 1)
