"""Remove a simulated interference from an ECG with one demixing row and LS."""

import warnings
from pathlib import Path

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError
from fdbss._experiments.statistics import decibels, mean_interval
from fdbss._io.reading import read_audio
from fdbss._reports.charts import BLACK, Chart, Curve, Panel
from fdbss._reports.findings import Findings, Verdict
from fdbss._reports.tables import Row, Table
from fdbss._types import Array

_FUNDAMENTAL_HZ = 37
_HARMONICS = (1.0, 0.45, 0.3, 0.15, 0.1)
_INTERFERENCE_DB = 12
_SHOWN_SECONDS, _USED_SECONDS = 2, 60
_MAX_LEADS = 16
_PARTS, _EFFICIENT_DB = 10, 10
# Waves P, Q, R, S and T: seconds from the R peak, width in seconds, millivolts in each lead.
_WAVES = (
    (-0.20, 0.025, (0.08, 0.12, -0.04)),
    (-0.03, 0.010, (-0.10, -0.05, -0.25)),
    (0.00, 0.011, (1.20, 0.70, 0.20)),
    (0.03, 0.011, (-0.30, -0.25, 0.55)),
    (0.27, 0.050, (0.30, 0.15, -0.22)),
)


def ecg_findings(signal: Path | None, seed: int) -> Findings:
    rng = np.random.default_rng(seed)
    clean, rate = (synthetic_ecg(rng), 500) if signal is None else _read_ecg(signal)
    clean = clean - clean.mean(axis=1, keepdims=True)
    noisy = clean + _interference(clean, rate, rng)
    traces = {
        "with interference": noisy,
        "PCA + LS": remove_component(noisy, principal_row(noisy)),
        "FastICA + LS": remove_component(noisy, fastica_row(noisy)),
    }
    # With the interference known, regression gives the row that no blind method can better.
    best_row = np.linalg.lstsq(noisy.T, (noisy - clean)[0])[0][None]
    scored = {**traces, "best possible row + LS": remove_component(noisy, best_row)}
    rows = [row for name, trace in scored.items() for row in _residuals(name, trace, clean)]
    summary = [
        {
            "signal": row["method"],
            "RMS (µV)": 1000 * row["residual_rms_mv"],
            "NMSE (dB)": row["nmse_db"],
        }
        for row in rows
        if row["lead"] == "all"
    ]
    source = "synthetic" if signal is None else f"from {signal.name}"
    return Findings(
        name="ecg",
        title=f"Removing a simulated {_FUNDAMENTAL_HZ} Hz interference from an ECG ({source})",
        method=(
            f"The interference is simulated: {_FUNDAMENTAL_HZ} Hz with harmonics, nearly alike on "
            f"every lead and {_INTERFERENCE_DB} dB above the ECG. One demixing row for it is found "
            "as the first principal component, or by one-unit FastICA (tanh, started from all "
            "ones). LS turns that row into the interference at each lead, which is subtracted. "
            "An ECG fills all its leads, so some of it always goes with the interference. "
            "Samples are taken to be millivolts."
        ),
        rows=rows,
        settings={"seed": seed, "signal": source, "sample_rate": rate, "samples": clean.shape[1]},
        verdicts=_verdicts(traces, clean),
        charts=_charts(clean, traces, rate),
        tables=[Table("Residual error against the clean ECG, over all leads", summary)],
    )


def _verdicts(traces: dict[str, Array], clean: Array) -> list[Verdict]:
    """Intervals are over ten equal parts of the recording."""

    def errors(trace: Array) -> Array:
        parts = np.array_split((trace - clean) ** 2, _PARTS, axis=1)
        return np.asarray(10 * np.log10([part.mean() for part in parts]))

    def judged(claim: str, where: str, measure: str, values: Array, bar: float) -> Verdict:
        effect, low, high = map(float, mean_interval(values))
        measure = f"{measure}, which must be over {bar:g} dB"
        return Verdict.of(claim, where, low > bar, high < bar, measure, effect, low, high)

    noisy, pca, ica = map(errors, traces.values())
    removes, fall = "The interference is removed efficiently", "the fall in the error"
    return [
        judged(removes, "PCA + LS", fall, noisy - pca, _EFFICIENT_DB),
        judged(removes, "FastICA + LS", fall, noisy - ica, _EFFICIENT_DB),
        judged("FastICA is more accurate than PCA", "all leads", "its lead", pca - ica, 0),
    ]


def _residuals(method: str, trace: Array, clean: Array) -> list[Row]:
    leads = {str(lead + 1): slice(lead, lead + 1) for lead in range(len(clean))}
    rows = []
    for name, chosen in (leads | {"all": slice(None)}).items():
        error = float(np.mean((trace - clean)[chosen] ** 2))
        rows.append(
            {
                "method": method,
                "lead": name,
                "residual_rms_mv": round(error**0.5, 6),
                "nmse_db": decibels(error / clean[chosen].var()),
            }
        )
    return rows


def principal_row(leads: Array) -> Array:
    return np.asarray(np.linalg.eigh(np.cov(leads))[1][:, -1:].T)


def fastica_row(leads: Array) -> Array:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    # Asked for one component, scikit-learn would first reduce to the principal one. So whiten
    # here, and take the first unit of a deflation, which is the one-unit algorithm.
    values, vectors = np.linalg.eigh(np.cov(leads, bias=True))
    kept = values > 1e-9 * values[-1]  # some standard leads are sums of others
    whitener = (vectors[:, kept] / np.sqrt(values[kept])).T
    start = np.eye(len(whitener))[::-1].copy()
    start[0] = np.ones(len(leads)) @ np.linalg.pinv(whitener)
    ica = FastICA(algorithm="deflation", whiten=False, w_init=start, tol=1e-10, max_iter=1000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # of later units, which are not used
        ica.fit((whitener @ (leads - leads.mean(axis=1, keepdims=True))).T)
    return np.asarray(ica.components_[:1] @ whitener)


def remove_component(leads: Array, row: Array) -> Array:
    return np.asarray(leads - stages.ls_transform(row, np.cov(leads)) @ leads)


def synthetic_ecg(rng: np.random.Generator) -> Array:
    """Ten seconds of three leads at 500 Hz: Gaussian waves on a slightly irregular beat."""
    time = np.arange(5000) / 500
    beats = np.cumsum(rng.normal(0.8, 0.03, 14)) - 0.4
    leads = rng.normal(0, 0.004, (3, len(time)))
    for delay, width, heights in _WAVES:
        wave = np.exp(-0.5 * ((time[:, None] - beats - delay) / width) ** 2).sum(axis=1)
        leads += np.outer(heights, wave)
    return leads


def _read_ecg(path: Path) -> tuple[Array, int]:
    leads, rate = read_audio(path, seconds=_USED_SECONDS)
    if not 2 <= len(leads) <= _MAX_LEADS or rate < 100 or leads.shape[1] < rate:
        raise FdbssError(
            f"{path} has {len(leads)} channels and {leads.shape[1]} samples at {rate} Hz. The ECG "
            f"needs 2 to {_MAX_LEADS} leads, one a channel, and 1 s or more at 100 Hz or more."
        )
    if (flat := np.flatnonzero(np.ptp(leads, axis=1) == 0)).size:
        raise FdbssError(f"Lead {flat[0] + 1} of {path} is flat. Use a recording with live leads.")
    return leads.astype(float), rate


def _interference(clean: Array, rate: int, rng: np.random.Generator) -> Array:
    phase = 2 * np.pi * _FUNDAMENTAL_HZ * np.arange(clean.shape[1]) / rate
    wave = sum(
        height * np.sin(number * phase)
        for number, height in enumerate(_HARMONICS, 1)
        if number * _FUNDAMENTAL_HZ < rate / 2
    )
    images = np.outer(rng.uniform(0.8, 1.2, len(clean)), wave)
    return np.asarray(images * 10 ** (_INTERFERENCE_DB / 20) * clean.std() / images.std())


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
