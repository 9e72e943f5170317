"""The search for a delay, against signals that were delayed by a known amount."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdbss._numerics.delays import (
    Correlation,
    commonest_delays,
    strongest_delays,
    strongest_lags,
    upright_correlation,
)


def delayed(delays, bins=257):
    return np.exp(-2j * np.pi * np.outer(delays, np.arange(bins)) / (2 * bins - 2))


@given(st.floats(-200, 200), st.sampled_from([1, -1]))
def test_a_fraction_of_a_sample_is_found_at_either_polarity(delay, polarity):
    found = strongest_delays(polarity * delayed([delay]), np.arange(257), 512)
    assert found == pytest.approx([delay], abs=0.01)


def test_several_peaks_come_in_order_of_height():
    correlation = Correlation(np.array([0.5, 1]) @ delayed([7, -30]))
    lags, heights = correlation.peaks(2)
    assert (lags.tolist(), heights) == ([-30, 7], pytest.approx([1, 0.5]))


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_commonest_delays_outweigh_a_rare_one(polarity):
    rows = polarity * delayed([-2.5] * 5 + [9] * 7 + [3] * 4 + [40])
    correlation = upright_correlation(rows, np.arange(257), 512)
    assert commonest_delays(correlation, 3) == pytest.approx([9, 3, -2.5], abs=0.01)


def test_a_lag_that_only_one_chunk_has_is_not_believed(rng):
    chunks = [
        np.array([x, np.roll(x, 25), rng.standard_normal(4000)])
        for x in rng.standard_normal((3, 4000))
    ]
    chunks[0][2] = np.roll(chunks[0][0], -9)
    _, (lag, strength), (_, by_chance) = strongest_lags(chunks, 0, -200, 200)
    assert lag == 25
    assert strength > 50 > 6 > by_chance
