"""Who the talkers are: their order, and their names from saved voices or from the user's labels."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from fdbss._chain.activity.corrections import (
    Corrections,
    nobodys_spans,
    renamed,
    talkers_named,
    turn_rows,
)
from fdbss._chain.activity.labels import believable, best_start, owners_of, taught, with_owners
from fdbss._chain.activity.own_channels import HARDLY_DB
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.activity.steering import has_delays
from fdbss._io.labels import Labels, name_key
from fdbss._types import Array


def named(
    speakers: Speakers,
    known: Sequence[str | None],
    saved: Sequence[str],
    labels: Labels | None,
    settled: Array | None,
) -> tuple[Speakers, Array]:
    """In the order of the outputs, with the talker that each was. Any labels are obeyed.

    Unless the order is ``settled``, it goes by place, and those with a new name come first.
    """
    order = _by_place(speakers) if settled is None else settled
    speakers = replace(speakers, names=_usual_names(order, known, saved))
    if labels:
        speakers, first = _with_labels(speakers, labels)
        if settled is None:
            order = np.append(first, order[~np.isin(order, first)]).astype(int)
    return speakers.reordered(order), order


def _usual_names(order: Array, known: Sequence[str | None], saved: Sequence[str]) -> list[str]:
    """Those who are not ``known`` are numbered in that order, but never take a ``saved`` name."""
    names, taken = dict[int, str](), set(map(name_key, saved))
    for rank, talker in enumerate(order.tolist(), 1):
        free = (f"source_{n}" for n in count(rank) if f"source_{n}" not in taken)
        names[talker] = known[talker] or next(free)
        taken.add(names[talker])
    return [names[talker] for talker in range(len(order))]


def _by_place(speakers: Speakers) -> Array:
    """The talkers, the nearest to the first microphone first.

    With one microphone, all are equally near, and come in the order in which they first speak.
    """
    delays_ms, diarization = speakers.delays_ms, speakers.diarization
    segments = diarization.segments
    balance = diarization.usual(segments.balance_db)
    # Channels that hardly hear each other's people have no delays either.
    nearness = delays_ms if has_delays(delays_ms) and np.ptp(balance) < 2 * HARDLY_DB else balance
    firsts = np.where(diarization.members > 0, segments.start, np.inf).min(axis=1, initial=np.inf)
    return np.lexsort((firsts, -nearness))


def _with_labels(speakers: Speakers, labels: Labels) -> tuple[Speakers, Array]:
    """And who got a new name. A label that bears a talker's name is about that talker."""
    found, names, at_once = speakers.diarization, speakers.names, speakers.at_once
    turns, given = turn_rows(labels), talkers_named(labels, names)
    fit = found if at_once else best_start(found, turns, given)
    owners = owners_of(fit, turns, given)
    turns = with_owners(turns, owners)
    overlap = 1 if at_once else fit.segments.overlap
    corrections = Corrections.of(turns, nobodys_spans(labels), fit, overlap)
    if not at_once:  # where no segment is one person's, the labels only name them
        turns = turns[believable(fit, turns)]
        fit = taught(fit, turns)
        if (fit.labels != found.labels).any():
            speakers = replace(Speakers.in_turns(fit, speakers.analysis), tracks=speakers.tracks)
        model = replace(speakers.activity_model, turns=turns)
        speakers = replace(speakers, diarization=fit, activity_model=model)
    names = renamed(names, labels, owners)
    corrections = corrections.with_moves(labels, names)
    return replace(speakers, names=names, corrections=corrections), owners[given < 0]
