import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Lasso
from support import bursts, complex_normal, leakage_db

from fdbss import FdbssError, stages

WINDOW = 256
BINS = np.arange(WINDOW // 2 + 1)
ANY_SPECTRA = np.ones((len(BINS), 2, 4), complex)


def delayed(*delays):
    return np.exp(-2j * np.pi * np.outer(delays, BINS) / WINDOW)


def scrambled_rows(rng, rtfs):
    return stages.cancelling_rows(rtfs) * complex_normal(rng, rtfs.shape[1], 2, 1)


@pytest.mark.parametrize("epsilon", [0.003, 0.03, 0.3])
@pytest.mark.parametrize("weighted", [False, True])
def test_lasso_matches_scikit_learn(rng, epsilon, weighted):
    active = np.sort([0, 128, *rng.choice(BINS[1:-1], 60, replace=False)])
    known = (delayed(3) + 0.4 * delayed(-11.5))[:, active] + 0.05 * complex_normal(rng, 1, 62)
    bin_weights = rng.uniform(0.2, 1, 62) if weighted else np.ones(62)
    tap_weights = rng.uniform(1, 2, WINDOW) if weighted else np.ones(WINDOW)
    v = bin_weights * np.where(active % 128 == 0, 1, 2)
    dft = np.sqrt(v)[:, None] * np.fft.rfft(np.eye(WINDOW), axis=0)[active] / tap_weights
    target = np.sqrt(v) * known[0]
    oracle = Lasso(epsilon * v.sum() / (4 * 62), fit_intercept=False, tol=1e-12, max_iter=10**5)
    oracle.fit(np.vstack([dft.real, dft.imag]), np.concatenate([target.real, target.imag]))
    options = {"bin_weights": bin_weights, "tap_weights": tap_weights} if weighted else {}
    response = stages.sparse_response(known, active, WINDOW, epsilon=epsilon, **options)
    np.testing.assert_allclose(response[0], oracle.coef_ / tap_weights, atol=1e-3)


def test_lasso_recovers_sparse_responses_and_keeps_the_known_bins(rng):
    rtfs = delayed(2, -3) + 0.3 * delayed(40, 17)
    active = np.sort(rng.choice(BINS, 45, replace=False))
    known = scrambled_rows(rng, rtfs)[active]
    completed = stages.complete_lasso(known, active, ANY_SPECTRA, epsilon=1e-3)
    np.testing.assert_array_equal(completed[active], known)
    np.testing.assert_allclose(stages.relative_transfer_functions(completed), rtfs, atol=0.01)


def test_weighted_lasso_extrapolates_a_fractional_delay_despite_outliers(rng):
    rtfs, active = 0.8 * delayed(2.4, -3.5), BINS[3:50]
    damaged = rtfs.copy()
    damaged[:, [9, 30]] *= 8j
    known = scrambled_rows(rng, damaged)[active]

    def error(method):
        completed = method(known, active, ANY_SPECTRA)
        return np.abs(stages.relative_transfer_functions(completed) - rtfs)[:, 50:].mean()

    assert error(stages.complete_weighted_lasso) < 0.15 < 0.4 < error(stages.complete_lasso)


@given(st.floats(-40, 40), st.floats(-40, 40), st.sampled_from([1, -1]))
def test_delays_are_found_to_a_fraction_of_a_sample(first, second, polarity):
    active = BINS[2:60]
    found = stages.estimate_delays(polarity * delayed(first, second)[:, active], active, WINDOW)
    np.testing.assert_allclose(found, [first, second], atol=0.01)


@pytest.mark.parametrize("delays", [None, (1.3, -2.6), (-2.6, 1.3)])
@pytest.mark.parametrize("polarity", [1, -1])
def test_tdoa_gives_each_row_its_own_null(rng, delays, polarity):
    rtfs, active = polarity * delayed(1.3, -2.6), BINS[3:40]
    known = scrambled_rows(rng, rtfs)[active]
    completed = stages.complete_tdoa(known, active, ANY_SPECTRA, delays=delays)
    np.testing.assert_allclose(stages.relative_transfer_functions(completed), rtfs, atol=0.01)


@pytest.mark.parametrize("sources", [2, 3])
def test_guided_completion_solves_bins_it_was_not_given(rng, sources):
    mixing, active = complex_normal(rng, 60, sources, sources), np.arange(20)
    spectra = mixing @ bursts(rng, 60, sources)
    completed = stages.complete_guided(np.linalg.inv(mixing[active]), active, spectra)
    assert leakage_db(completed[20:], mixing[20:]) < -25


@pytest.mark.parametrize(
    "method", [stages.complete_tdoa, stages.complete_lasso, stages.complete_weighted_lasso]
)
def test_two_microphone_methods_say_so(method):
    with pytest.raises(FdbssError, match="only for two microphones"):
        method(np.ones((2, 3, 3), complex), np.arange(2), np.ones((9, 3, 4), complex))


def test_mismatched_arguments_are_named():
    with pytest.raises(FdbssError, match=r"demixing must have shape \(5, 2, 2\)"):
        stages.complete_lasso(np.ones((4, 2, 2), complex), np.arange(5), ANY_SPECTRA)
    with pytest.raises(FdbssError, match="bin indices"):
        stages.complete_guided(np.ones((1, 2, 2), complex), np.array([999]), ANY_SPECTRA)
