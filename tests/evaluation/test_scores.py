"""The benchmarks' own scores."""

import pytest
from harness.diarization import diarization_error


def test_the_diarization_error_counts_misses_false_alarms_and_confusions():
    truth = [(1, 0, 4), (2, 3, 7)]
    assert diarization_error(truth, [("b", 0, 4), ("a", 3, 7)]) == 0
    assert diarization_error(truth, [("a", 0, 5), ("b", 5, 8)]) == pytest.approx((1 + 1 + 1) / 8)
