"""Who the talkers are: their order, and their names from saved voices or from the user's labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.corrections import (
    Corrections,
    nobodys_spans,
    renamed,
    talkers_named,
    turn_rows,
)
from fdbss._chain.activity.labels import Timeline, believable, best_start, taught, with_owners
from fdbss._chain.activity.own_channels import HARDLY_DB
from fdbss._chain.activity.speakers import Initialisation, has_delays
from fdbss._io.labels import Labels, name_key
from fdbss._types import Array


@dataclass(frozen=True, eq=False)
class Named:
    initial: Initialisation
    names: list[str]  # for each talker
    order: Array  # the talker of each output
    corrections: Corrections

    def in_order(self) -> "Named":
        """With the talkers numbered as their outputs are."""
        order, names = self.order, [self.names[talker] for talker in self.order]
        corrections = self.corrections.renumbered(order.argsort())
        return Named(self.initial.reordered(order), names, np.arange(len(order)), corrections)


def by_place(delays_ms: Array, diarization: Diarization) -> Array:
    """The talkers, the nearest to the first microphone first.

    With one microphone, all are equally near, and come in the order in which they first speak.
    """
    segments = diarization.segments
    balance = diarization.usual(segments.balance_db)
    # Channels that hardly hear each other's people have no delays either.
    nearness = delays_ms if has_delays(delays_ms) and np.ptp(balance) < 2 * HARDLY_DB else balance
    firsts = np.where(diarization.members > 0, segments.start, np.inf).min(axis=1, initial=np.inf)
    return np.lexsort((firsts, -nearness))


def usual_names(order: Array, known: Sequence[str | None], saved: Sequence[str]) -> list[str]:
    """Those who are not ``known`` are numbered in that order, but never take a ``saved`` name."""
    names, taken = dict[int, str](), set(map(name_key, saved))
    for rank, talker in enumerate(order.tolist(), 1):
        free = (f"source_{n}" for n in count(rank) if f"source_{n}" not in taken)
        names[talker] = known[talker] or next(free)
        taken.add(names[talker])
    return [names[talker] for talker in range(len(order))]


def with_labels(named: Named, labels: Labels | None, analysis: Analysis, *, at_once: bool) -> Named:
    """A label that bears a talker's name is about that talker. New names come first."""
    if not labels:
        return named
    initial, turns, given = named.initial, turn_rows(labels), talkers_named(labels, named.names)
    fit = initial.diarization if at_once else best_start(initial.diarization, turns, given)
    timeline = Timeline.of(fit)
    owners = timeline.owners(turns, given)
    turns = with_owners(turns, owners)
    overlap = 1 if at_once else fit.segments.overlap
    corrections = Corrections.of(turns, nobodys_spans(labels), timeline, overlap)
    if not at_once:  # where no segment is one person's, the labels only name them
        turns = turns[believable(fit, turns)]
        fit = taught(fit, turns)
        if (fit.labels != initial.diarization.labels).any():
            initial = Initialisation.of(fit, analysis)
        initial = replace(
            initial, diarization=fit, activity_model=replace(initial.activity_model, turns=turns)
        )

    first = owners[given < 0]
    order = np.append(first, named.order[~np.isin(named.order, first)])
    names = renamed(named.names, labels, owners)
    return Named(initial, names, order.astype(int), corrections.with_moves(labels, names))
