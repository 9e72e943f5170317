"""The ECG experiment as figures and verdicts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fdbss._experiments.ecg import trials as ecg
from fdbss._experiments.statistics import decibels, mean_interval
from fdbss._numerics.algebra import TINY
from fdbss._reports.charts import BLACK, Chart, Curve, Panel
from fdbss._reports.findings import Findings
from fdbss._reports.tables import Row, Table, select
from fdbss._reports.verdicts import Claim, Verdict
from fdbss._types import Array

_DRAWS, _SHOWN_SECONDS = 20, 2
_EFFICIENT_DB = 10  # our reading of "very efficient"


def ecg_findings(signal: Path | None, seed: int) -> Findings:
    recorded, rate = ecg.read_ecg(signal) if signal else (None, ecg.SYNTHETIC_RATE)
    powers, clean, traces = _trials(recorded, rate, seed, in_phase=True)
    scrambled = _verdicts(_trials(recorded, rate, seed, in_phase=False)[0])
    rows = [row for name, power in powers.items() for row in _residuals(name, power, clean)]
    summary = [
        {
            "signal": row["method"],
            "whole error (µV RMS)": 1000 * row["residual_rms_mv"],
            "at the harmonics (µV RMS)": 1000 * row["harmonics_rms_mv"],
        }
        for row in select(rows, lead="all")
    ]
    source = "synthetic" if signal is None else f"from {signal.name}"
    return Findings(
        name="ecg",
        title=f"Removing a simulated {ecg.FUNDAMENTAL_HZ} Hz interference from an ECG ({source})",
        method=(
            "One demixing row for the interference is found as the first principal component, or "
            "by one-unit FastICA (tanh, started from all ones). LS turns that row into the "
            "interference at each lead, which is subtracted."
        ),
        choices={
            "The ECG": f"The paper's is not public. This one is {source}, in millivolts.",
            "The interference": f"It is simulated, {ecg.INTERFERENCE_DB} dB above the ECG, with "
            f"harmonics of heights {', '.join(map(str, ecg.HARMONICS))}, in phase. At random "
            "phases it can be nearly Gaussian, and FastICA may then settle on the ECG instead.",
            "Trials": f"{_DRAWS}, with Student's t intervals. Each draws a start in time, a "
            f"gain for each lead from {ecg.LEAD_GAINS[0]} to {ecg.LEAD_GAINS[1]} and, if it is "
            "synthetic, the ECG. The figures show the last.",
            "The score": "An ECG fills all its leads, so some of it goes with the interference, "
            "and that is nearly all of the error. So the score is the part of the error that "
            "sinusoids at the interference's harmonics explain.",
        },
        rows=rows,
        settings={
            "seed": seed,
            "signal": source,
            "sample_rate": rate,
            "samples": clean.shape[1],
            "trials": _DRAWS,
        },
        verdicts=list(_verdicts(powers)),
        extensions=[found.as_extension("harmonics at random phases") for found in scrambled],
        charts=_charts(clean, dict(list(traces.items())[:3]), rate),
        tables=[Table("Error against the clean ECG, over all leads and trials", summary)],
    )


def _trials(
    recorded: Array | None, rate: int, seed: int, *, in_phase: bool
) -> tuple[dict[str, Array], Array, dict[str, Array]]:
    """Each method's error powers, and the last trial's ECG and traces.

    The powers are ``(trials, [the whole error, that at the harmonics], leads)``.
    """
    draws = []
    for draw in range(_DRAWS):
        rng = np.random.default_rng([seed, draw])
        clean = ecg.synthetic_ecg(rng) if recorded is None else recorded
        clean = clean - clean.mean(axis=1, keepdims=True)
        traces = ecg.traces(clean, rate, rng, in_phase=in_phase)
        errors = [trace - clean for trace in traces.values()]
        draws.append(np.square([(e, ecg.at_harmonics(e, rate)) for e in errors]).mean(axis=3))
    return dict(zip(traces, np.swapaxes(draws, 0, 1), strict=True)), clean, traces


def _verdicts(powers: dict[str, Array]) -> Iterator[Verdict]:
    noisy, pca, ica, _ = (10 * np.log10(p.mean(axis=2).T + TINY) for p in powers.values())
    for name, left in (("PCA", pca), ("FastICA", ica)):
        text = f"{name} with LS removes the interference efficiently"
        claim = Claim(text, "all leads", "the fall at the harmonics", main=True)
        yield claim.at_least(mean_interval(noisy[1] - left[1]), _EFFICIENT_DB)
    text = "FastICA leaves less of the interference than PCA"
    claim = Claim(text, "all leads", "its lead at the harmonics", main=True)
    yield claim.over(mean_interval(pca[1] - ica[1]))


def _residuals(method: str, powers: Array, clean: Array) -> Iterator[Row]:
    leads = {str(lead + 1): slice(lead, lead + 1) for lead in range(len(clean))}
    for name, chosen in (leads | {"all": slice(None)}).items():
        whole, harmonics = powers[..., chosen].mean(axis=(0, 2)).tolist()
        yield {
            "method": method,
            "lead": name,
            "residual_rms_mv": round(whole**0.5, 6),
            "nmse_db": decibels(whole / clean[chosen].var()),
            "harmonics_rms_mv": round(harmonics**0.5, 6),
        }


def _charts(clean: Array, traces: dict[str, Array], rate: int) -> list[Chart]:
    shown = slice(0, _SHOWN_SECONDS * rate)
    time = np.arange(clean.shape[1])[shown] / rate

    def panel(lead: int, signals: dict[str, Array], title: str) -> Panel:
        styles = {name: index for index, name in enumerate(reversed(traces))}
        curves = [
            Curve(
                name,
                time,
                signal[lead, shown],
                styles.get(name, BLACK),
                "-" if name in styles else ":",
            )
            for name, signal in signals.items()
        ]
        return Panel(f"Lead {lead + 1}{title}", "Voltage (mV)", curves)

    leads = range(min(3, len(clean)))
    overlaid = [
        [
            panel(lead, {name: trace, "clean ECG": clean}, f", {name}")
            for name, trace in traces.items()
        ]
        for lead in leads
    ]
    errors = {name: trace - clean for name, trace in list(traces.items())[1:]}
    return [
        Chart(
            "ecg_traces",
            "The ECG before and after removing the simulated interference",
            "Time (s)",
            overlaid,
            panel_inches=(3.8, 2.1),
        ),
        Chart(
            "ecg_residual",
            "Residual error: the cleaned ECG minus the true one",
            "Time (s)",
            [[panel(lead, errors, "")] for lead in leads],
            panel_inches=(9, 1.7),
        ),
    ]
