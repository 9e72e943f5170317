"""Small array routines against SciPy and NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from fdbss._numerics.algebra import moving_sum, weighted_quantile


@given(st.integers(1, 40), st.integers(0, 20))
def test_moving_sum_matches_scipy(count, half):
    values, width = np.random.default_rng(count).random((count, 3)), 2 * half + 1
    expected = width * uniform_filter1d(values, width, 0, mode="nearest")
    np.testing.assert_allclose(moving_sum(values, width), expected)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=1), st.integers(1, 7))
def test_a_weighted_quantile_is_that_of_repeated_values(pairs, eighths):
    values, weights = np.transpose(pairs)
    expected = np.quantile(np.repeat(values, weights), eighths / 8, method="inverted_cdf")
    assert weighted_quantile(values, weights, eighths / 8) == expected
