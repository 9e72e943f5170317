"""Who wears which microphone. The levels say so or else, as anywhere, voice and place do.

A radio's delay may jump and its gain may drift, so each person is then compared with the others
only where they speak close together in time.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.corrections import turn_rows
from fdbss._chain.activity.labels import owners_of
from fdbss._chain.activity.segments import Segments
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.close.assignment import Assignment, assigned_as_told
from fdbss._chain.recording.close.levels import SEGMENT_SECONDS
from fdbss._chain.speech.listening import OVERLAP_CHANCE
from fdbss._io.labels import name_key
from fdbss._numerics.algebra import TINY, best_pairing, shares_of
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array

_LEAST_MS, _LEAST_DB = 0.5, 1  # by which two wearers differ in what their microphones hear
_AGREEING = 0.3  # this quantile of the comparisons must show that too


def by_levels(segments: Segments, worn: Assignment) -> Diarization:
    """Each segment is the wearer's whose track leads most in it."""
    so_far = np.pad(worn.leads.clip(-1).cumsum(axis=1), ((0, 0), (1, 0)))
    spans = np.array([segments.start, segments.end]) / SEGMENT_SECONDS
    leads = [np.diff(np.interp(spans, np.arange(len(row)), row), axis=0)[0] for row in so_far]
    count = np.eye(MAX_MODELLED)[len(leads) - 1]
    return Diarization(
        segments, len(leads), np.argmax(leads, axis=0), np.ones(len(segments)), count
    )


def at_their_tracks(speakers: Speakers, checked: Checked, titles: Sequence[str]) -> Speakers:
    """In the order of their tracks, whose ``titles`` they bear."""
    tracks, fit = checked.tracks, speakers.diarization
    assert tracks
    if tracks.by_voice:
        is_everyone = fit.talkers >= max(len(tracks.worn.tracks), 2)
        own = _worn_by(fit, checked, titles) if is_everyone else []
        # If that fails, the levels' talkers come first, and a room microphone last.
        if own or fit.talkers > len(tracks.worn.tracks):
            worn = assigned_as_told(tracks.levels, sorted(own or tracks.candidates[: fit.talkers]))
            tracks = replace(tracks, worn=worn, lags=tracks.lags * np.nan)
        if own:
            speakers = speakers.reordered(np.argsort(own))
            tracks = replace(tracks, unsure=_jumps_in_overlaps(fit))
        else:
            speakers = Speakers.in_turns(by_levels(fit.segments, tracks.worn), speakers.analysis)
            tracks = replace(tracks, by_voice=False)
    return replace(speakers, tracks=tracks, names=[titles[k] for k in tracks.worn.tracks])


def _worn_by(fit: Diarization, checked: Checked, titles: Sequence[str]) -> list[int]:
    """Each talker's channel, if that can be told. A label with a track's title is its wearer's."""
    channels, labels = checked.microphones.kept, checked.labels
    titled = {name_key(titles[channel]): channel for channel in channels}
    named = [titled.get(name_key(name), -1) for name in (labels.names if labels else ())]
    if len(named) == fit.talkers and min(named) >= 0:
        owners = owners_of(fit, turn_rows(labels), np.full(len(named), -1))
        return [named[k] for k in owners.argsort()]
    own = _own_microphones(fit)
    return [] if own is None else [channels[k] for k in own]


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
