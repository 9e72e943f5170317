import csv

import numpy as np
import pytest
from scipy import stats
from support import assert_reads_as_version_1, complex_normal

from fdbss._experiments.estimators import claims, sweeps
from fdbss._experiments.estimators import trials as estimators
from fdbss._parallel import Workers
from fdbss._reports.tables import select


def test_direct_covariances_are_distributed_like_real_ones(rng):
    samples = complex_normal(rng, 4000, 3, 6)
    real = samples @ samples.conj().swapaxes(1, 2) / 6
    drawn = estimators.sample_covariance(rng, 4000, 3, 6)
    for measure in (
        lambda c: c[:, 2, 2].real,
        lambda c: c[:, 1, 2].imag,
        lambda c: np.linalg.det(c).real,
    ):
        assert stats.ks_2samp(measure(real), measure(drawn)).pvalue > 0.001


def test_noise_errors_match_a_run_on_samples(rng):
    errors = []
    for _ in range(1500):
        steering, noise = np.sqrt(2) * complex_normal(rng, 3, 1), complex_normal(rng, 3, 50)
        x = steering @ complex_normal(rng, 1, 50) + noise
        blocking = np.linalg.svd(steering)[0][:, 1:].conj().T + 0.02**0.5 * complex_normal(
            rng, 2, 3
        )
        y = blocking @ x
        fits = [
            x @ np.linalg.pinv(y) @ y,
            noise @ np.linalg.pinv(y) @ y,
            noise @ np.linalg.pinv(x) @ x,
        ]
        errors.append([np.sum(abs(noise - fit) ** 2) / np.sum(abs(noise) ** 2) for fit in fits])
    batched = estimators.noise_errors(rng, 5000, 3, 50, [0.01])[0]
    np.testing.assert_allclose(batched.mean(axis=1), np.mean(errors, axis=0), rtol=0.03)


def test_quick_run_has_six_figures_and_agrees_with_theory(cli, tmp_path, run, monkeypatch):
    monkeypatch.setattr(
        "fdbss._experiments.estimators.findings.measure", lambda *_, quick: quick and run
    )
    assert cli("reproduce", "estimators", "--quick", "-o", ".").status == 0
    assert len(list(tmp_path.glob("estimators_*.png"))) == 6
    assert_reads_as_version_1(tmp_path / "estimators.csv")
    with (tmp_path / "estimators.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["figure"] == "theory"]
    gaps = [float(row["mean_db"]) - float(row["predicted_db"]) for row in rows]
    assert len(gaps) == 52
    assert np.abs(gaps).max() < 1


def test_the_perturbation_has_the_stated_variance_in_each_part(rng):
    errors = []
    for _ in range(3000):
        mixing, change = np.sqrt(2) * complex_normal(rng, 2, 3, 3)
        ideal = mixing[:, :1] @ np.linalg.inv(mixing)[:1]
        demixing = np.linalg.inv(mixing) + 1e-4**0.5 * change
        found = np.linalg.inv(demixing)[:, :1] @ demixing[:1]
        errors.append(np.sum(abs(found - ideal) ** 2) / np.sum(abs(ideal) ** 2))
    batched = estimators.determined_errors(rng, 5000, 3, 1000, [(1, 1e-4, 1e-4)])[0, 0]
    assert np.median(batched) == pytest.approx(np.median(errors), rel=0.1)


@pytest.fixture(scope="module")
def run():
    return sweeps.measure(0, Workers(1), quick=True)


def verdict(run, claim, shift=lambda row: 0):
    rows, replicates = run
    moved = replicates + [[shift(row)] for row in rows]
    return next(found for found in claims.verdicts(rows, moved) if claim in found.claim)


def test_verdicts_follow_the_numbers(run):
    def shifted(db):
        return verdict(run, "INV fails where", lambda row: db * (row["figure"] == "variance"))

    own = select(run[0], figure="variance", estimator="inv", lambda2_squared=0.1)
    assert shifted(0).effect_db == pytest.approx(min(row["mean_db"] for row in own), abs=0.01)
    at_the_tolerance = -(shifted(0).low_db + shifted(0).high_db) / 2 - 1
    outcomes = [shifted(db).outcome for db in (0, at_the_tolerance, -40)]
    assert outcomes == ["holds", "inconclusive", "does not hold"]


def test_the_floor_of_ls_is_the_covariances_error(run):
    # (2 λ₁² + 1 / N) m (d − m), at λ₁² = 1e-8
    assert verdict(run, "falls with N").effect_db == pytest.approx(9.92, abs=0.3)
    assert verdict(run, "wins just where").outcome == "holds"
    worse = verdict(run, "wins just where", lambda row: 4 * (row["estimator"] == "inv"))
    assert worse.outcome == "does not hold"


def test_ls_is_compared_on_other_draws(run):
    assert verdict(run, "does not depend").effect_db > 0.01
    depends = verdict(run, "does not depend", lambda row: 9 * (row["lambda2_squared"] == 1e-3))
    assert depends.outcome == "does not hold"


def test_failing_sooner_is_measured_in_sensors(run):
    def first_failure(variance):
        own = select(run[0], figure="dimension", estimator="inv", lambda1_squared=variance)
        return next(row["d"] for row in own if row["mean_db"] > 0)

    found = verdict(run, "fails sooner")
    assert found.unit == "sensors"
    assert abs(found.effect_db - (first_failure(1e-4) - first_failure(1e-2))) < 1
