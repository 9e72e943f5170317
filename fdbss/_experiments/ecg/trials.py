"""Remove a simulated interference from an ECG with one demixing row and LS."""

import warnings
from pathlib import Path

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError
from fdbss._io.reading import read_audio
from fdbss._types import Array

FUNDAMENTAL_HZ, INTERFERENCE_DB, SYNTHETIC_RATE = 37, 12, 500
HARMONICS, LEAD_GAINS = (1.0, 0.45, 0.3, 0.15, 0.1), (0.8, 1.2)
_USED_SECONDS, _MAX_LEADS = 60, 16
# Waves P, Q, R, S and T: seconds from the R peak, width in seconds, millivolts in each lead.
_WAVES = (
    (-0.20, 0.025, (0.08, 0.12, -0.04)),
    (-0.03, 0.010, (-0.10, -0.05, -0.25)),
    (0.00, 0.011, (1.20, 0.70, 0.20)),
    (0.03, 0.011, (-0.30, -0.25, 0.55)),
    (0.27, 0.050, (0.30, 0.15, -0.22)),
)


def traces(
    clean: Array, rate: int, rng: np.random.Generator, *, in_phase: bool
) -> dict[str, Array]:
    """The ECG with one draw of the interference, and as each method cleans it."""
    noisy = clean + _interference(clean, rate, rng, in_phase)
    # With the interference known, regression gives the row that no blind method can better.
    best_row = np.linalg.lstsq(noisy.T, (noisy - clean)[0])[0][None]
    rows = {
        "PCA": principal_row(noisy),
        "FastICA": fastica_row(noisy),
        "best possible row": best_row,
    }
    cleaned = {f"{name} + LS": remove_component(noisy, row) for name, row in rows.items()}
    return {"with interference": noisy, **cleaned}


def at_harmonics(signals: Array, rate: int) -> Array:
    """Their least-squares fit by sinusoids at the interference's frequencies."""
    phases = _phases(signals.shape[1], rate)
    waves = np.vstack([np.sin(phases), np.cos(phases)])
    return np.asarray(np.linalg.lstsq(waves.T, signals.T)[0].T @ waves)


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
    """Ten seconds of three leads: Gaussian waves on a slightly irregular beat."""
    time = np.arange(10 * SYNTHETIC_RATE) / SYNTHETIC_RATE
    beats = np.cumsum(rng.normal(0.8, 0.03, 14)) - 0.4
    leads = rng.normal(0, 0.004, (3, len(time)))
    for delay, width, heights in _WAVES:
        wave = np.exp(-0.5 * ((time[:, None] - beats - delay) / width) ** 2).sum(axis=1)
        leads += np.outer(heights, wave)
    return leads


def read_ecg(path: Path) -> tuple[Array, int]:
    leads, rate = read_audio(path, seconds=_USED_SECONDS)
    if not 2 <= len(leads) <= _MAX_LEADS or rate < 100 or leads.shape[1] < rate:
        raise FdbssError(
            f"{path} has {len(leads)} channels and {leads.shape[1]} samples at {rate} Hz. The ECG "
            f"needs 2 to {_MAX_LEADS} leads, one a channel, and 1 s or more at 100 Hz or more."
        )
    if (flat := np.flatnonzero(np.ptp(leads, axis=1) == 0)).size:
        raise FdbssError(f"Lead {flat[0] + 1} of {path} is flat. Use a recording with live leads.")
    return leads.astype(float), rate


def _phases(samples: int, rate: int) -> Array:
    """``(harmonics below Nyquist, samples)``."""
    hertz = FUNDAMENTAL_HZ * np.arange(1, len(HARMONICS) + 1)
    return 2 * np.pi * np.outer(hertz[hertz < rate / 2], np.arange(samples) / rate)


def _interference(clean: Array, rate: int, rng: np.random.Generator, in_phase: bool) -> Array:
    phases = _phases(clean.shape[1], rate)
    starts = rng.uniform(0, 2 * np.pi, len(phases))
    starts = starts[0] * np.arange(1, len(phases) + 1) if in_phase else starts
    wave = HARMONICS[: len(phases)] @ np.sin(phases + starts[:, None])
    images = np.outer(rng.uniform(*LEAD_GAINS, len(clean)), wave)
    return np.asarray(images * 10 ** (INTERFERENCE_DB / 20) * clean.std() / images.std())
