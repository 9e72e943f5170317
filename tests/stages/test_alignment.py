"""Putting the talkers in one order in every bin."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from support import bursts, complex_normal

from fdbss import stages


def test_delays_order_the_bins_where_envelopes_cannot(rng):
    hertz = np.arange(1, 513) * 7.8125
    mixing = np.exp(-2j * np.pi * hertz[:, None, None] * np.outer([0, 1], [4e-4, -4e-4]))
    demixing = np.linalg.inv(mixing)
    shuffled = np.where(rng.random((512, 1, 1)) < 0.45, demixing[:, ::-1], demixing)
    steady = rng.standard_normal((512, 2, 200)) + 1j * rng.standard_normal((512, 2, 200))
    aligned = stages.align_bins(shuffled, mixing @ steady, hertz)
    same = np.isclose(aligned, demixing).all(axis=(1, 2)).mean()
    assert max(same, 1 - same) > 0.9


def test_a_swapped_low_band_is_put_back_exactly(rng):
    activity = rng.exponential(size=(1, 2, 300)) * np.ones((512, 1, 1))
    activity[:48] = activity[:48] ** 0.5 * rng.exponential(size=(2, 300)) ** 1.5
    sources = (
        rng.standard_normal((512, 2, 300)) + 1j * rng.standard_normal((512, 2, 300))
    ) * activity
    mixing = np.tile([[1, 0.5], [0.5, 1 + 0j]], (512, 1, 1))
    swapped = np.linalg.inv(mixing)
    swapped[:48] = swapped[:48, ::-1].copy()
    aligned = stages.align_bins(swapped, mixing @ sources, np.arange(512) * 6.0)
    np.testing.assert_allclose(aligned, np.linalg.inv(mixing))


def test_upper_bands_decide_a_swapped_low_band(rng):
    activity = rng.exponential(size=(1, 2, 300)) * np.ones((512, 1, 1))
    # The low band is more like the other talker's bins just above it, which misleads neighbours.
    local = rng.exponential(size=(2, 300))
    activity[:64] = activity[:64] ** 0.5 * local[::-1]
    activity[64:128] = activity[64:128] ** 0.5 * local
    sources = (
        rng.standard_normal((512, 2, 300)) + 1j * rng.standard_normal((512, 2, 300))
    ) * activity
    mixing = np.tile([[1, 0.5], [0.5, 1 + 0j]], (512, 1, 1))
    swapped = np.linalg.inv(mixing)
    swapped[:64] = swapped[:64, ::-1].copy()
    aligned = stages.align_bins(swapped, mixing @ sources, np.arange(512) * 6.0)
    same = np.isclose(aligned, np.linalg.inv(mixing)).all(axis=(1, 2)).mean()
    assert max(same, 1 - same) > 0.98


@pytest.mark.parametrize("sources", [2, 3])
def test_alignment_undoes_shuffled_bins(rng, sources):
    mixing = np.eye(sources) + 0.3 * complex_normal(rng, 200, sources, sources)
    shuffled = np.linalg.inv(mixing)
    for index in rng.choice(200, 90, replace=False):
        shuffled[index] = shuffled[index, rng.permutation(sources)]
    spectra = mixing @ bursts(rng, 200, sources)
    aligned = stages.align_bins(shuffled, spectra, np.arange(200) * 20.0)
    np.testing.assert_allclose(aligned, np.linalg.inv(mixing))


def test_alignment_mends_a_swapped_range_whose_timing_differs_from_the_rest(rng):
    # The talkers' timing drifts with frequency, so only near neighbours resemble each other.
    drift = uniform_filter1d(rng.standard_normal((512, 2, 300)), 100, axis=0, mode="wrap") * 12
    spectra = complex_normal(rng, 512, 2, 300) * np.exp(drift)
    mixing = np.tile([[1, 0.5], [0.5, 1 + 0j]], (512, 1, 1))
    swapped = np.linalg.inv(mixing)
    swapped[320:] = swapped[320:, ::-1].copy()
    aligned = stages.align_bins(swapped, mixing @ spectra, np.arange(512) * 15.0)
    np.testing.assert_allclose(aligned, np.linalg.inv(mixing))
