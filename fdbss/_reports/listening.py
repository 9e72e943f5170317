"""The page on which a separation can be heard and seen."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fdbss._io.reading import MicrophoneFiles
from fdbss._pipeline.learn import Learning, Prepared
from fdbss._recording import true_runs
from fdbss._reports import digest
from fdbss._reports.charts import COLOURS, Chart, Curve, Panel
from fdbss._reports.pages import write_page
from fdbss._reports.tables import Table
from fdbss._types import Array

_WHOLE_SECONDS = 120
_SHOWN_LAG_MS = 4


def write_report(
    path: Path,
    *,
    inputs: Sequence[Path],
    sources: Sequence[Path],
    gain: float,
    prepared: Prepared,
    notes: Sequence[str],
    scores: Table | None,
    command: str,
) -> None:
    filters, learning, samples = prepared.filters, prepared.learning, prepared.levels.samples
    assert learning is not None  # only separate, not apply, offers a report
    rate = filters.sample_rate
    spans = [(0, samples)] if samples <= _WHOLE_SECONDS * rate else learning.spans
    found = digest.digest(_signals(inputs, sources, gain, prepared), samples, rate, spans)
    images, previews = digest.spectrogram_images(found), digest.previews(found, rate)
    active = np.zeros(learning.talkers.rtfs.shape[1], bool)
    active[learning.talkers.active] = True
    write_page(
        path,
        "listening.html",
        name=" + ".join(path.name for path in inputs),
        seconds=samples / rate,
        ticks=[_clock(samples / rate * share, samples / rate) for share in np.linspace(0, 1, 5)],
        filters=filters,
        microphones=[channel + 1 for channel in learning.microphones],
        warnings=prepared.warnings,
        notes=notes,
        spans=[[start / rate, stop / rate] for start, stop in spans],
        passages=[(100 * start / samples, 100 * (stop - start) / samples) for start, stop in spans],
        whole=spans == [(0, samples)],
        mixture={"image": images[0], "audio": previews[0]},
        talkers=[
            {
                "file": source.name,
                "colour": COLOURS[index % len(COLOURS)],
                "image": images[index + 1],
                "audio": previews[index + 1],
                "delay_ms": filters.delays_ms[index],
                "turns": _runs(speaks),
                "share": speaks.mean(),
            }
            for index, (source, speaks) in enumerate(
                zip(sources, digest.speaking(found), strict=True)
            )
        ],
        top_khz=found.top_hz / 1000,
        range_db=digest.RANGE_DB,
        active={"runs": _runs(active), "count": active.sum(), "of": len(active)},
        responses=_responses(learning, rate).png(),
        scores=scores,
        command=command,
    )


def _signals(
    inputs: Sequence[Path], sources: Sequence[Path], gain: float, prepared: Prepared
) -> Iterator[Array]:
    """The reference microphone and the talkers as written, at the input's scale over its peak."""
    rows = [prepared.filters.reference_mic - 1, *range(-len(sources), 0)]
    scale = np.array([1, *[1 / gain] * len(sources)]) / prepared.levels.peak
    for block in MicrophoneFiles([*inputs, *sources], show_progress=True).blocks("report"):
        yield block[rows] * scale[:, None].astype(np.float32)


def _responses(learning: Learning, rate: int) -> Chart:
    talkers = learning.talkers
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
