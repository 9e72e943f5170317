import csv

import numpy as np
import pytest
from scipy import stats
from support import assert_reads_as_version_1, complex_normal, write

from fdbss._experiments.ecg import findings as ecg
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


def test_quick_run_has_six_figures_and_agrees_with_theory(cli, tmp_path):
    assert cli("reproduce", "estimators", "--quick", "-o", ".").status == 0
    assert len(list(tmp_path.glob("estimators_*.png"))) == 6
    assert_reads_as_version_1(tmp_path / "estimators.csv")
    with (tmp_path / "estimators.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["figure"] == "theory"]
    gaps = [float(row["mean_db"]) - float(row["predicted_db"]) for row in rows]
    assert len(gaps) == 52
    assert np.abs(gaps).max() < 1


def test_pca_with_ls_equals_pca_with_inv(rng):
    leads = rng.standard_normal((3, 3)) @ rng.standard_normal((3, 500))
    leads -= leads.mean(axis=1, keepdims=True)
    u, s, vh = np.linalg.svd(leads, full_matrices=False)
    cleaned = ecg.remove_component(leads, ecg.principal_row(leads))
    np.testing.assert_allclose(cleaned, (u[:, 1:] * s[1:]) @ vh[1:], atol=1e-10)


def test_fastica_finds_what_pca_cannot(rng):
    hum = 4 * np.sin(0.46 * np.arange(20000))
    clean = np.array([[1, 0.2], [0.5, 1], [-0.3, 0.8]]) @ rng.laplace(size=(2, 20000))
    leads = clean + hum

    def error(row):
        return np.var(ecg.remove_component(leads, row) - clean) / clean.var()

    assert error(ecg.fastica_row(leads)) < 0.01 < 0.1 < error(ecg.principal_row(leads))


@pytest.mark.parametrize("from_file", [False, True])
def test_ecg_run(cli, tmp_path, rng, from_file):
    flags = ["--signal", write(tmp_path / "own.wav", ecg.synthetic_ecg(rng), 500)] * from_file
    ran = cli("reproduce", "ecg", "-o", ".", *flags)
    assert "simulated" in ran.out
    assert_reads_as_version_1(tmp_path / "ecg.csv")
    assert ("own.wav" if from_file else "synthetic") in ran.out
    with (tmp_path / "ecg.csv").open() as file:
        errors = {
            r["method"]: float(r["nmse_db"]) for r in csv.DictReader(file) if r["lead"] == "all"
        }
    assert errors["with interference"] == pytest.approx(12, abs=0.1)
    assert errors["best possible row + LS"] <= errors["FastICA + LS"] < errors["PCA + LS"] < 0


def test_an_unsuitable_ecg_is_named(cli, tmp_path, rng):
    cli("reproduce", "ecg", "--signal", write(tmp_path / "one.wav", rng.random(999), 500)).refused(
        "leads"
    )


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


def test_verdicts_follow_the_numbers():
    rows, replicates = sweeps.measure(0, Workers(1), quick=True)

    def outcome(shift_db):
        moved = replicates + [[shift_db * (row["figure"] == "variance")] for row in rows]
        found = {(v.claim, v.condition): v for v in claims.verdicts(rows, moved)}
        return found["INV stays above 0 dB", "λ₂² = 1e-01"]

    own = [
        r["mean_db"] for r in select(rows, figure="variance", estimator="inv", lambda2_squared=0.1)
    ]
    assert outcome(0).effect_db == pytest.approx(min(own), abs=0.01)
    centred = -(outcome(0).low_db + outcome(0).high_db) / 2
    assert [outcome(db).outcome for db in (0, centred, -40)] == [
        "holds",
        "inconclusive",
        "does not hold",
    ]
