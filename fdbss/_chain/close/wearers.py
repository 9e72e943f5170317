"""Where the levels do not say who speaks, voice and place do, as in any other recording.

Whose track is whose is then decided once. A radio's delay may jump and its gain may drift, so
each person is compared with the others only where they speak close together in time.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.activity.recognition import spoken_seconds
from fdbss._chain.chain import plan_for
from fdbss._chain.output.plan import Plan
from fdbss._chain.settings import settings_for
from fdbss._chain.speech.listening import OVERLAP_CHANCE
from fdbss._chain.stored.known import Known
from fdbss._errors import FdbssError
from fdbss._io.labels import Labels, name_key
from fdbss._numerics.algebra import TINY, best_pairing, shares_of
from fdbss._recording import Recording
from fdbss._types import Array

_LEAST_MS, _LEAST_DB = 0.5, 1  # by which two wearers differ in what their microphones hear
_AGREEING = 0.3  # this quantile of the comparisons must show that too


@dataclass(frozen=True, eq=False)
class Wearers:
    plan: Plan
    tracks: list[int]  # each talker's channel; none if that cannot be told
    seconds: Array  # for which each speaks
    unsure: Array  # rows (start, end) in seconds, in which the tracks stay as they are

    def named(
        self, titles: list[str], labels: Labels | None, known: Known
    ) -> tuple[list[str], Corrections]:
        """The names, and what the labels demand, with the talkers in their tracks' order."""
        order, filters = np.argsort(self.tracks), self.plan.filters
        if known.voices and filters.people and filters.people.voices is not None:
            titles = known.renamed(titles, filters.people.voices[order], self.seconds[order])
        given = [
            filters.names[k] if labels and filters.names[k] in labels.names else "" for k in order
        ]
        names = [name or title for name, title in zip(given, titles, strict=True)]
        return names, self.plan.corrections.renumbered(order.argsort())


def find_wearers(
    recording: Recording,
    channels: list[int],
    titles: Sequence[str],
    labels: Labels | None,
    speakers: int | None,
    *,
    denoise: bool,
) -> Wearers | None:
    """``None`` unless several people are heard. A label with a channel's title is its wearer's."""
    numbers = [channel + 1 for channel in channels]
    options: dict[str, Any] = {
        "channels": numbers,
        "reference_mic": numbers[0],
        "follow": True,
        "denoise": denoise,
    }
    with suppress(FdbssError):  # too little sound to go by
        plan = plan_for(recording, settings_for(speakers=speakers or "auto", **options), labels)
        if len(plan.filters.taps) > len(channels):
            plan = plan_for(recording, settings_for(speakers=len(channels), **options), labels)
        fit = plan.learning and plan.learning.diarization
        if not fit or fit.talkers == 1 or not plan.filters.following:
            return None
        heard = plan.filters.following.modelled.channels.tolist()
        titled = {name_key(titles[channel]): channel for channel in heard}
        named = [titled[key] for key in map(name_key, plan.filters.names) if key in titled]
        if len(named) < fit.talkers:
            own = _own_microphones(fit) if len(heard) >= fit.talkers else None
            named = [] if own is None else [heard[k] for k in own]
        return Wearers(plan, named, spoken_seconds(fit), _jumps_in_overlaps(fit))
    return None


def _jumps_in_overlaps(fit: Diarization) -> Array:
    """An overlap near a jump, with the delay of nobody nearby, cannot be shared out by place."""
    segments, overlaps = fit.segments, fit.segments.overlap > OVERLAP_CHANCE
    delays, clear = segments.delays_ms, segments.weights > np.median(segments.weights)
    nobodys, jumps = overlaps.copy(), np.zeros(len(segments), bool)
    for talker in range(fit.talkers):
        if (own := np.flatnonzero(clear & (fit.labels == talker))).size:
            around = np.searchsorted(own, np.arange(len(segments))) - np.c_[:2]
            jumps |= np.ptp(delays[own.take(around, mode="clip")], axis=0) > _LEAST_MS
            nobodys &= np.abs(delays - delays[_nearest(segments.start, own)]) > _LEAST_MS
    return np.column_stack([segments.start, segments.end])[nobodys & jumps]


def _own_microphones(fit: Diarization) -> Array | None:
    """A voice reaches its own microphone first, and is louder there than the others' voices."""
    segments, levels = fit.segments, 10 * np.log10(fit.segments.shares + TINY)
    if not fit.members.any(axis=1).all():
        return None
    if levels.shape[1] == 2:
        for one, other in ((0, 1), (1, 0)):
            if _lead(fit, one, other, segments.delays_ms) > _LEAST_MS:
                return np.array([one, other])
    usual = shares_of(fit.members, axis=1) @ levels
    worn = best_pairing(usual - usual.mean(axis=0))
    pairs = combinations(range(fit.talkers), 2)
    leads = (_lead(fit, a, b, levels[:, worn[a]] - levels[:, worn[b]]) for a, b in pairs)
    return worn if min(leads) > _LEAST_DB else None


def _lead(fit: Diarization, one: int, other: int, values: Array) -> float:
    """By how much one talker's ``values`` exceed the other's nearest in time, most times."""
    times, differences = fit.segments.start, []
    ones, others = (np.flatnonzero(row >= row.max() / 2) for row in fit.members[[one, other]])
    for own, theirs, sign in ((ones, others, 1), (others, ones, -1)):
        differences.append(sign * (values - values[_nearest(times, theirs)])[own])
    return float(np.quantile(np.hstack(differences), _AGREEING))


def _nearest(times: Array, among: Array) -> Array:
    """For each segment, the one ``among`` those that is nearest in time."""
    return among.take(np.interp(times, times[among], np.arange(len(among))).round().astype(int))
