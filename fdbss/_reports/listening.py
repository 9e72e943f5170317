"""The page on which a result can be heard and seen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.steering import has_delays
from fdbss._chain.activity.turns import Turn
from fdbss._chain.fixed.talkers import Talkers
from fdbss._chain.output.plan import Learning
from fdbss._numerics.spans import covered
from fdbss._recording import true_runs
from fdbss._reports import digest
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.pages import write_page
from fdbss._reports.tables import Table
from fdbss._transcript.model import Segment
from fdbss._types import Array

WHOLE_SECONDS = 120
_SHOWN_LAG_MS = 4
_STRIP_COLUMNS = 2000
_FAIRLY_SURE_AND_SURE = (0.7, 0.9)


@dataclass(frozen=True)
class Player:
    label: str  # which follows a talker's name
    file: str = ""
    talker: int | None = None  # from 0


@dataclass(frozen=True)
class People:
    """All that changes with their names."""

    names: Sequence[str]
    files: Sequence[str]
    transcript: Sequence[Segment]
    command: str


@dataclass(frozen=True, eq=False)
class Listening:
    name: str
    summary: str
    sample_rate: int
    samples: int
    spans: list[tuple[int, int]]  # what the players hold, if the whole is too long
    players: Sequence[Player]
    people: People
    turns: Sequence[Turn]
    notes: Sequence[str]
    warnings: Sequence[str]
    learning: Learning | None = None
    delays_ms: Sequence[float] = ()


def write_report(
    path: Path, page: Listening, signals: Iterable[Array], scores: Table | None = None
) -> None:
    """``signals`` has a row for each player, with a peak near one."""
    rate, samples, learning = page.sample_rate, page.samples, page.learning
    seconds = samples / rate
    spans = [(0, samples)] if seconds <= WHOLE_SECONDS else page.spans
    digested = digest.digest(signals, samples, rate, spans)
    media = zip(
        page.players,
        digest.spectrogram_images(digested),
        digest.previews(digested.passages, rate),
        strict=True,
    )
    fixed = learning.idt.talkers if learning and learning.idt else None
    diarization = learning.diarization if learning else None
    diarization = diarization if diarization and len(diarization.segments) else None
    has_places = learning and len(learning.microphones) > 1
    numbers = range(1, len(page.people.names) + 1)
    write_page(
        path,
        "listening.html",
        page=page,
        seconds=seconds,
        ticks=[_clock(seconds * share, seconds) for share in np.linspace(0, 1, 5)],
        spans=[[start / rate, stop / rate] for start, stop in spans],
        passages=[(100 * start / samples, 100 * (stop - start) / samples) for start, stop in spans],
        whole=spans == [(0, samples)],
        players=[vars(player) | {"image": image, "audio": audio} for player, image, audio in media],
        people=page.people,
        speakers=[_speaking([t for t in page.turns if t.talker == k], seconds) for k in numbers],
        top_khz=digested.top_hz / 1000,
        range_db=digest.RANGE_DB,
        microphones=[channel + 1 for channel in learning.microphones] if learning else [],
        confidence=diarization and diarization.talkers > 1 and _confidence(diarization, seconds),
        directions=diarization
        and has_places
        and _directions(diarization, page.turns, seconds).png(),
        active=fixed and _active(fixed),
        responses=fixed and _responses(fixed, rate).png(),
        scores=scores,
    )


def _speaking(turns: list[Turn], seconds: float) -> dict[str, object]:
    runs = _strip([turn[1:] for turn in turns], seconds)
    return {"runs": runs, "share": sum(end - start for _, start, end in turns) / seconds}


def _confidence(diarization: Diarization, seconds: float) -> dict[str, object]:
    spans = np.column_stack([diarization.segments.start, diarization.segments.end])
    grades = np.digitize(diarization.confidence, _FAIRLY_SURE_AND_SURE)
    return {
        "mean": float(np.average(diarization.confidence, weights=diarization.segments.lengths)),
        "grades": [_strip(spans[grades == grade].tolist(), seconds) for grade in (2, 1, 0)],
        "edges": _FAIRLY_SURE_AND_SURE,
    }


def _strip(spans: Sequence[Sequence[float]], seconds: float) -> list[tuple[float, float]]:
    marked = np.zeros(_STRIP_COLUMNS, bool)
    for start, end in spans:
        first = max(0, int(start / seconds * _STRIP_COLUMNS))
        marked[first : max(first + 1, round(end / seconds * _STRIP_COLUMNS))] = True
    return _runs(marked)


def _active(talkers: Talkers) -> dict[str, object]:
    active = np.zeros(talkers.rtfs.shape[1], bool)
    active[talkers.active] = True
    return {"runs": _runs(active), "count": active.sum(), "of": len(active)}


def _directions(diarization: Diarization, turns: Sequence[Turn], seconds: float) -> Chart:
    """Only within each talker's turns, since other sound has a direction too."""
    unit, size = ("s", 1) if seconds < 300 else ("min", 60)
    segments = diarization.segments
    by_delay = has_delays(np.append(np.quantile(segments.delays_ms, [0.05, 0.95]), 0))
    times = (segments.start + segments.end) / 2
    values = segments.delays_ms if by_delay else segments.balance_db
    low, high = np.quantile(values, [0.05, 0.95])
    near = np.abs(values - (low + high) / 2) <= 2 * (high - low)  # an echo would flatten the rest
    curves = [
        Curve(f"Talker {index + 1}", times[speaks] / size, values[speaks], index, "")
        for index, own in enumerate((diarization.members > 0) & near)
        for speaks in [own & covered([t[1:] for t in turns if t.talker == index + 1], times)]
    ]
    panels = [[Panel("", "Delay (ms)" if by_delay else "Balance (dB)", curves)]]
    return Chart("directions", "", f"Time ({unit})", panels, panel_inches=(8, 2.0))


def _responses(talkers: Talkers, rate: int) -> Chart:
    window = 2 * (talkers.rtfs.shape[1] - 1)
    # Bins where the first microphone has a null would swamp the picture.
    limit = 4 * np.median(np.abs(talkers.rtfs), axis=1, keepdims=True) + 1e-12
    limited = talkers.rtfs / np.maximum(1, np.abs(talkers.rtfs) / limit)
    responses = np.fft.fftshift(np.fft.irfft(limited, 4 * window) * 4, axes=1)
    lags = (np.arange(4 * window) - 2 * window) * 250 / rate
    shown = np.abs(lags) <= max(_SHOWN_LAG_MS, 2 * np.abs(talkers.delays_ms).max())
    curves = [
        Curve(f"Talker {index + 1}", lags[shown], response[shown], index, ("-", "--")[index % 2])
        for index, response in enumerate(responses)
    ]
    panels = [[Panel("", "Amplitude", curves)]]
    return Chart("responses", "", "Lag (ms)", panels, panel_inches=(5.6, 2.0))


def _runs(flags: Array) -> list[tuple[float, float]]:
    """Start and width of each run of true values, as percentages."""
    edges = true_runs(flags)
    return [(round(a, 2), round(b - a, 2)) for a, b in (100 * edges / len(flags)).tolist()]


def _clock(seconds: float, total: float) -> str:
    return f"{seconds:.1f} s" if total < 60 else "{}:{:02}".format(*divmod(round(seconds), 60))
