import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdbss._numerics.algebra import unit_rows
from fdbss.stages.diarization import (
    CEPSTRA,
    Places,
    Seating,
    Segments,
    diarize,
    mean_voices,
    recognise,
)
from fdbss.stages.diarization._neighbours import Neighbours

WHO = np.tile(np.repeat([0, 1], 4), 10)  # a segment a second


def segments_of(voices, seats, rng):
    """Each segment has the voice and the seat of that number, under noise."""
    count, frames = len(voices), 30
    places = unit_rows(rng.standard_normal((seats.max() + 1, 400)))
    signatures = unit_rows(places[seats] + 0.02 * rng.standard_normal((count, 400)))
    means = 0.4 * rng.standard_normal((voices.max() + 1, CEPSTRA))[voices]
    cepstra = frames * (means + 0.3 * rng.standard_normal(means.shape))
    start, ones = np.arange(count, dtype=float), np.ones(count)
    scatter = count * frames * np.eye(CEPSTRA)
    described = (signatures.astype(np.float16), 0.6 * ones, cepstra, frames * ones)
    return Segments(start, start + 0.9, 7 * ones, *described, 0 * ones, 0 * ones, scatter)


def agreement(labels, wanted):
    return max(np.mean(labels == wanted), np.mean(labels != wanted))


@pytest.mark.parametrize(
    ("voices", "seats"),
    [
        pytest.param(0 * WHO, WHO, id="one voice in two seats"),
        pytest.param(WHO, 0 * WHO, id="two voices in one seat"),
        pytest.param(WHO, WHO ^ (np.arange(80) >= 44), id="seats swapped"),
        pytest.param(WHO, np.arange(80) // 4, id="a new place at every turn"),
    ],
)
def test_each_kind_of_evidence_decides_where_the_other_cannot(rng, voices, seats):
    found = diarize(segments_of(voices, seats, rng), 1, 8)
    assert found.talkers == 2
    assert agreement(found.labels, WHO) == 1


def test_one_voice_that_moves_is_one_person(rng):
    assert diarize(segments_of(0 * WHO, np.arange(80) // 40, rng), 1, 8).talkers == 1


def test_eight_people_are_counted_over_an_hour(rng):
    who = np.repeat(rng.integers(8, size=500), 5)
    found = diarize(segments_of(who, (who + np.arange(2500) // 1250) % 8, rng), 1, 8)
    assert len(set(zip(found.labels, who, strict=True))) == found.talkers == 8


def test_confidence_is_low_where_nothing_tells_people_apart(rng):
    clear, unclear = (segments_of(v, np.arange(80) // 4, rng) for v in (WHO, 0 * WHO))
    assert diarize(clear, 2, 2).confidence.min() > 0.95
    assert diarize(unclear, 2, 2).confidence.mean() < 0.9


@pytest.mark.parametrize("first", [0, 1])
def test_a_turn_each_names_everyone(rng, first):
    turns = np.array([[first, 0, 3], [1 - first, 4, 7]], float)
    found = diarize(segments_of(WHO, np.arange(80) // 4, rng), 2, 2, turns)
    np.testing.assert_array_equal(found.labels, WHO ^ first)


def test_seating_is_measured_as_over_all_pairs(rng):
    found = diarize(segments_of(WHO, WHO ^ (np.arange(80) >= 56), rng), 2, 2)
    signatures, seating = found.segments.signatures.astype(float), Seating.of(found)
    pairs = (WHO[:, None] == WHO) * np.outer(found.trust, found.trust) * (1 - np.eye(80))
    expected = np.average(signatures @ signatures.T, weights=pairs)
    assert seating.steadiness == pytest.approx(expected, abs=1e-3)
    assert seating.misplaced == pytest.approx(24 / 80, abs=0.02)


@given(st.integers(1, 700))
def test_banded_matrices_agree_with_dense_ones(count):
    rows, near = np.random.default_rng(count).standard_normal((count, 3)), Neighbours(count)
    columns = near.across(np.arange(count))
    dense = np.zeros((count, count))
    np.put_along_axis(dense, columns, np.take_along_axis(rows @ rows.T, columns, 1), 1)
    np.testing.assert_allclose(near.times(rows.T, near.products(rows)), rows.T @ dense.T, atol=1e-2)
    assert all(dense.diagonal(lag).all() for lag in (-100, 0, 100))


def test_three_known_people_are_recognised_in_a_rotated_order(rng):
    who, rotated = np.tile(np.repeat([0, 1, 2], 4), 8), [1, 2, 0]
    found = diarize(segments_of(who, who, rng), 3, 3)
    seats = Places.of(found, np.eye(2))
    assert recognise(found, mean_voices(found)[rotated], seats)[1].tolist() == rotated
