"""Doubts about how many people there are, and about who is in which file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.recognition import known_odds, mean_voices, spoken_seconds
from fdbss._chain.activity.tuning import SOME_OVERLAP
from fdbss._chain.diagnosis.times import clock, the_first_few
from fdbss._chain.output.plan import Plan
from fdbss._chain.settings import Settings
from fdbss._numerics.algebra import TINY
from fdbss._numerics.spans import united
from fdbss._shell import counted
from fdbss._types import Array

_SURE, _FAIRLY_SURE = 0.9, 0.7  # the chance of a count
_MOST_WRONG = 0.06  # the share of the speech that may be expected in the wrong file
_PASSAGE_GAP_SECONDS = 4  # doubts that are closer are named as one
_NAMED_PASSAGES = 4  # the worst, in a warning
_KNOWN_SECONDS = 3  # of speech, to tell that a voice is a stranger's


def count_notes(diarization: Diarization, settings: Settings) -> list[str]:
    """A count that is sure needs no note, unless it was asked for."""
    chance, talkers = _count_chance(diarization, diarization.talkers), diarization.talkers
    if settings.speakers != "auto" or (chance > _FAIRLY_SURE and "speakers" not in settings.given):
        return []
    sure = "sure" if chance > _SURE else "fairly sure" if chance > _FAIRLY_SURE else "unsure"
    why = ", since they talk at once" if diarization.segments.mostly_overlap else ""
    advice = "; set speakers if you know better" if chance <= _FAIRLY_SURE else ""
    return [f"Found {counted(talkers, 'talker')} ({sure}{why}{advice})."]


def count_warnings(diarization: Diarization, most: int) -> list[str]:
    """The options that were given allow at ``most`` so many."""
    count, asked = diarization.count, diarization.talkers
    hears_more = count == 1 and diarization.segments.overlapped > SOME_OVERLAP
    if count == asked or hears_more or _count_chance(diarization, count) <= _SURE:
        return []
    also = ", and leave out no-follow and the options of the method" if count > most else ""
    return [
        f"The recording seems to hold {counted(count, 'talker')}, not {asked}. "
        f"Set speakers to {count}{also}."
    ]


def _count_chance(diarization: Diarization, count: int) -> float:
    """Where people talk at once, the model knows only that there are several."""
    return 0 if diarization.segments.mostly_overlap else float(diarization.count_chances[count - 1])


def stranger_warnings(diarization: Diarization, names: Sequence[str], known: Array) -> list[str]:
    """For saved filters, whose talkers are in the order of the ``known`` voices."""
    seconds = spoken_seconds(diarization)
    odds = known_odds(mean_voices(diarization), seconds, known).diagonal()
    return [
        f"The voice in {name}'s file does not sound like {name}'s saved one. If someone new is "
        "there, use fdbss separate --known with these filters."
        for name, nats, heard in zip(names, odds, seconds, strict=True)
        if nats < 0 and heard > _KNOWN_SECONDS
    ]


def doubtful_passages(diarization: Diarization) -> Array:
    """Rows (start, end, the talker and the time most in doubt, and the seconds that are expected
    in the wrong file), in order of time."""
    segments, doubts = diarization.segments, 1 - diarization.confidence
    weights = segments.lengths * segments.purity
    doubtful = doubts >= max(_MOST_WRONG, min(_wrong_share(diarization), doubts.max(initial=0)))
    doubtful &= doubts * weights > _MOST_WRONG  # an overlap is in no one's wrong file
    if not doubtful.any():
        return np.zeros((0, 5))
    start, end = segments.start[doubtful], segments.end[doubtful]
    firsts = np.flatnonzero(start - np.append(-np.inf, end[:-1]) > _PASSAGE_GAP_SECONDS)
    wrong = np.add.reduceat((doubts * weights)[doubtful], firsts)
    parts = np.split(np.flatnonzero(doubtful), firsts[1:])
    worst = [part[(doubts * weights)[part].argmax()] for part in parts]
    when, spans = (segments.start + segments.end)[worst] / 2, start[firsts].clip(0)
    ends, who = np.maximum.reduceat(end, firsts), diarization.labels[worst] + 1
    return np.column_stack([spans, ends, who, when, wrong])


def mix_up_warnings(diarization: Diarization) -> list[str]:
    if _wrong_share(diarization) <= _MOST_WRONG:
        return []
    passages = doubtful_passages(diarization)
    worst = passages[np.sort(np.argsort(-passages[:, -1])[:_NAMED_PASSAGES])]
    where = f" at about {_spans(worst[:, :2].tolist())}" if len(worst) else ""
    elsewhere = " and elsewhere" if len(passages) > len(worst) else ""
    return [
        f"People may be mixed up{where}{elsewhere}. Listen there, and correct it with "
        "fdbss review, or with labels for separate --turns."
    ]


def with_order_doubts(plan: Plan, doubts: list[list[float]]) -> Plan:
    """Those that arose as the ``plan`` ran, where nobody speaks alone."""
    if not (spans := united(doubts)):
        return plan
    warning = (
        f"People may have changed files at about {_spans(spans)}. Listen there, and correct it "
        "with fdbss review."
    )
    return replace(
        plan,
        warnings=[*plan.warnings, warning],
        doubts=sorted([*map(list, plan.doubts), *map(list, spans)]),
    )


def _spans(spans: Sequence[Sequence[float]]) -> str:
    return the_first_few([f"{clock(start)} to {clock(np.ceil(end))}" for start, end in spans])


def _wrong_share(diarization: Diarization) -> float:
    weights = diarization.segments.lengths * diarization.segments.purity
    return float((1 - diarization.confidence) @ weights / (weights.sum() + TINY))
