import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d
from support import bursts, complex_normal, leakage_db

import fdbss
from fdbss import stages

IVAS = [stages.natural_gradient_iva, stages.auxiliary_iva]


def unit_power(spectra):
    spectra = spectra.astype(complex)
    return spectra / np.sqrt(np.mean(np.abs(spectra) ** 2, axis=(1, 2), keepdims=True))


def plain_natural_gradient(spectra, iterations):
    x = unit_power(spectra)
    identity = np.eye(x.shape[1])
    w, losses = np.tile(identity + 0j, (len(x), 1, 1)), []
    for _ in range(iterations):
        y = w @ x
        r = np.sqrt(np.mean(np.abs(y) ** 2, axis=0) + 1e-6)
        losses.append(2 * r.mean(axis=1).sum() - 2 * np.linalg.slogdet(w)[1].mean())
        g = (y / r) @ y.conj().swapaxes(1, 2) / x.shape[2]
        step = 0.3 * 0.8 ** np.sum(np.diff(losses) > 2e-5)
        w = w + step * (identity - g) @ w / np.maximum(1, np.abs(g).max(axis=(1, 2), keepdims=True))
    return w, losses


def plain_ip2(x, weights):
    rows = []
    for bin_x, bin_weights in zip(x, np.broadcast_to(weights, x.shape), strict=True):
        v = [(bin_x * phi) @ bin_x.conj().T / x.shape[2] for phi in bin_weights]
        vectors = scipy.linalg.eigh(*v)[1].T
        rows.append([u.conj() / np.sqrt(u.conj() @ m @ u) for u, m in zip(vectors, v, strict=True)])
    return np.array(rows)


def assert_rows_equal_up_to_phase(actual, expected):
    phase = np.sum(actual * expected.conj(), axis=2, keepdims=True)
    np.testing.assert_allclose(actual, expected * phase / np.abs(phase), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("order", [0, 3])
def test_kernel_matches_a_plain_float64_natural_gradient(order):
    mixture = fdbss.simulate(order=order, duration=3).mixture
    spectra = stages.stft(mixture, 512, 128)
    spectra = spectra[stages.active_bins(spectra, 40)]
    expected, losses = plain_natural_gradient(spectra, 60)
    fit = stages.natural_gradient_iva(spectra, iterations=60)
    errors = np.linalg.norm(fit.demixing - expected, axis=2) / np.linalg.norm(expected, axis=2)
    assert np.median(errors) < 2e-3
    assert errors.max() < 0.05
    np.testing.assert_allclose(fit.loss, losses, atol=5e-3)


def test_kernel_matches_the_plain_version_on_three_channels(rng):
    spectra = (np.eye(3) + 0.3 * complex_normal(rng, 50, 3, 3)) @ bursts(rng, 50, 3)
    fit = stages.natural_gradient_iva(spectra, iterations=30)
    np.testing.assert_allclose(fit.demixing, plain_natural_gradient(spectra, 30)[0], atol=2e-3)


def test_auxiliary_update_is_the_generalised_eigenvectors(rng):
    x = unit_power(complex_normal(rng, 20, 2, 2) @ bursts(rng, 20))
    expected = plain_ip2(x, 1 / np.sqrt(np.mean(np.abs(x) ** 2, axis=0) + 1e-6))
    assert_rows_equal_up_to_phase(stages.auxiliary_iva(x, iterations=1).demixing, expected)


def test_local_model_matches_a_plain_version(rng):
    x = unit_power(complex_normal(rng, 20, 2, 2) @ bursts(rng, 20))
    start = complex_normal(rng, 20, 2, 2)
    power = np.abs(start @ x) ** 2
    variance = uniform_filter1d(power / power.mean(axis=2, keepdims=True), 5, 0, mode="nearest")
    refined = stages.refine_locally(start, x, neighbours=5, iterations=1)
    assert_rows_equal_up_to_phase(refined, plain_ip2(x, 1 / (variance + 1e-3)))


@pytest.mark.parametrize("iva", IVAS)
@pytest.mark.parametrize("sources", [2, 3])
def test_iva_unmixes_and_stops_by_itself(rng, iva, sources):
    mixing = np.eye(sources) + 0.3 * complex_normal(rng, 30, sources, sources)
    fit = iva(mixing @ bursts(rng, 30, sources))
    assert fit.converged
    assert 2 < fit.iterations < 300
    assert fit.loss[-1] < fit.loss.min() + 1e-4
    assert leakage_db(fit.demixing, mixing) < -20


@pytest.mark.parametrize("iva", IVAS)
def test_an_explicit_count_runs_past_convergence(rng, iva):
    fit = iva(bursts(rng, 5), iterations=400)
    assert fit.converged
    assert fit.iterations == 400


@given(st.sampled_from(IVAS), st.sampled_from([("c8", 30), ("c16", 250)]), st.floats(-1, 1))
def test_level_makes_no_difference(iva, precision, share):
    rng = np.random.default_rng(0)
    dtype, decades = precision
    spectra = complex_normal(rng, 8, 2, 2) @ bursts(rng, 8)
    scaled = (spectra * 10.0 ** (share * decades)).astype(dtype)
    expected = iva(spectra, iterations=10).demixing
    assert_rows_equal_up_to_phase(iva(scaled, iterations=10).demixing, expected)


@pytest.mark.parametrize("iva", IVAS)
@pytest.mark.parametrize("sources", [2, 3])
def test_empty_and_rank_one_bins_stay_finite(rng, iva, sources):
    spectra = bursts(rng, 6, sources)
    spectra[0], spectra[1], spectra[2, 1] = 0, spectra[1, 0], 0
    assert np.isfinite(iva(spectra, iterations=500).demixing).all()
