import csv

import numpy as np
import pytest
from support import assert_reads_as_version_1, write

from fdbss._experiments.ecg import trials as ecg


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
        rows = [row for row in csv.DictReader(file) if row["lead"] == "all"]
    errors, left = (
        {row["method"]: float(row[key]) for row in rows} for key in ("nmse_db", "harmonics_rms_mv")
    )
    assert left["with interference"] == pytest.approx(float(rows[0]["residual_rms_mv"]))
    assert left["FastICA + LS"] < left["PCA + LS"] / 2
    assert errors["with interference"] == pytest.approx(12, abs=0.3)
    assert errors["best possible row + LS"] <= errors["FastICA + LS"] < errors["PCA + LS"] < 0


def test_an_unsuitable_ecg_is_named(cli, tmp_path, rng):
    cli("reproduce", "ecg", "--signal", write(tmp_path / "one.wav", rng.random(999), 500)).refused(
        "leads"
    )


def test_only_the_harmonics_are_scored(rng):
    time = np.arange(5000) / 500
    hum, other = np.cos(2 * np.pi * 74 * time + 1), np.sin(2 * np.pi * 50 * time)
    np.testing.assert_allclose(
        ecg.at_harmonics(np.array([hum + 9 * other]), 500)[0], hum, atol=1e-9
    )
