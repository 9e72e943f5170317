from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

from fdbss._chain.activity.activity import ActivityModel, Places
from fdbss._chain.activity.clustering import diarize
from fdbss._chain.activity.distance import _voice_distances, distances
from fdbss._chain.activity.holders import holders
from fdbss._chain.activity.model import SpeakerModel, forward_backward
from fdbss._chain.activity.neighbours import Neighbours
from fdbss._chain.activity.recognition import mean_voices, recognise
from fdbss._chain.activity.seating import apartness, stillness
from fdbss._chain.activity.segments import Segments
from fdbss._chain.activity.ward import ward
from fdbss._chain.speech.network import EMBEDDING
from fdbss._numerics.algebra import unit_rows

WHO = np.tile(np.repeat([0, 1], 4), 10)  # a segment a second


def segments_of(voices, seats, rng, overlap=0.03):
    """Each segment has the voice and the seat of that number, under noise. No seats is mono."""
    count, size = len(voices), 0 if seats is None else 400
    places = unit_rows(rng.standard_normal((count, size)))[voices if seats is None else seats]
    signatures = unit_rows(places + 0.025 * rng.standard_normal((count, size))).astype(np.float16)
    common, noise, own = unit_rows(rng.standard_normal((3, count, EMBEDDING)))
    embeddings = unit_rows(0.5 * common[0] + 0.6 * own[voices] + 0.65 * noise).astype(np.float32)
    start, ones = np.arange(count, dtype=float), np.ones(count)
    changes = np.where(np.diff(voices, prepend=-1) != 0, 0.3, 0.03)
    described = (ones, overlap * ones, changes, embeddings, signatures, 0 * ones, ones[:, None])
    return Segments(start, start + 0.95, 0.95 * ones, *described)


def agreement(labels, wanted):
    return max(np.mean(labels == wanted), np.mean(labels != wanted))


@pytest.mark.parametrize(
    ("voices", "seats"),
    [
        pytest.param(0 * WHO, WHO, id="one voice in two seats"),
        pytest.param(WHO, 0 * WHO, id="two voices in one seat"),
        pytest.param(WHO, None, id="one microphone"),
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


@pytest.mark.parametrize("minutes", [2, 20])
def test_two_people_whose_tone_drifts_stay_two_at_any_length(rng, minutes):
    who = np.resize(WHO, 60 * minutes)
    segments = segments_of(who, who, rng)
    moods = unit_rows(rng.standard_normal((6, EMBEDDING)))[np.arange(len(who)) // 20 % 6]
    segments.voices[:] = unit_rows(segments.voices + 0.25 * moods)
    assert diarize(segments, 1, 8).talkers == 2


def test_segments_that_are_all_overlaps_are_not_one_person(rng):
    assert diarize(segments_of(0 * WHO, 0 * WHO, rng, overlap=0.6), 1, 8).talkers > 1


@given(st.integers(1, 4), st.booleans(), st.integers(0, 99))
def test_more_of_the_same_people_is_not_more_people(people, placed, seed):
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(30) % people, 4)
    short = segments_of(who, who if placed else None, rng)
    for repeats in (1, 5):
        long, start = short[np.tile(np.arange(120), repeats)], np.arange(120.0 * repeats)
        assert diarize(replace(long, start=start, end=start + 0.95), 1, 8).talkers == people


def test_short_odd_sounds_do_not_add_up_to_a_person(rng):
    segments = segments_of(who := 1 * (np.arange(200) % 10 == 0), None, rng)
    lengths = np.where(who, 0.4, 0.95)
    assert (
        diarize(replace(segments, lengths=lengths, end=segments.start + lengths), 1, 8).talkers == 1
    )


@pytest.mark.parametrize(
    ("seats", "apart"), [(WHO, True), (0 * WHO, False), (np.arange(80), False)]
)
def test_places_set_people_apart_only_if_they_last(rng, seats, apart):
    assert (apartness(diarize(segments_of(WHO, seats, rng), 2, 2)) > 0.15) == apart


@given(st.permutations(range(3)), st.booleans())
def test_only_those_at_one_loudspeaker_share_a_place(numbers, swapped):
    who = np.repeat([0, 1, 2] * 8, 4)
    seats = (who == 2) ^ (swapped & (np.arange(len(who)) >= 48))
    fit = diarize(segments_of(who, 1 * seats, np.random.default_rng(0)), 3, 3)
    model = ActivityModel.of(replace(fit, labels=who), None).renumbered(np.array(numbers))
    remote = np.arange(3) != numbers[2]
    np.testing.assert_array_equal(model.same_place, remote == remote[:, None])


def test_an_overlap_goes_to_the_next_nearest_talker_too(rng):
    who = np.repeat([0, 1, 2] * 4, 4)
    fit, seconds = diarize(segments_of(who, who, rng), 3, 3), np.arange(750) * 0.064
    held = holders(fit, 0.8 * (abs(seconds - 7) < 0.5), np.array([[fit.labels[0], 21, 22]]))
    at = held[fit.labels[[0, 4, 8]]][:, np.searchsorted(seconds, [2, 7, 10, 21.5])]
    np.testing.assert_allclose(at.T, [[1, 0, 0], [0, 1, 0.8], [0, 0, 1], [1, 0, 0]], atol=1e-3)


def test_the_chances_of_the_counts_add_up(rng):
    found = diarize(segments_of(WHO, WHO, rng), 3, 3)
    assert (found.talkers, found.count) == (3, 2)
    assert found.count_chances.sum() == pytest.approx(1, abs=0.01)


@given(st.integers(1, 3), st.integers(1, 9), st.integers(0, 99))
def test_posteriors_are_those_of_summing_over_every_path(people, count, seed):
    rng = np.random.default_rng(seed)
    count = min(count, 6) if people == 3 else count
    likelihoods, moves = rng.random((people, count)), rng.random((count - 1, people, people))
    expected, steps = np.zeros((people, count)), np.arange(count)
    for path in map(np.array, product(range(people), repeat=count)):
        chance = likelihoods[path, steps].prod() * moves[steps[:-1], path[:-1], path[1:]].prod()
        expected[path, steps] += chance
    found = forward_backward(likelihoods, moves)
    np.testing.assert_allclose(found, expected / expected.sum(axis=0), atol=1e-7)


def test_the_distance_between_voices_is_that_between_their_true_means(rng):
    """Each segment's own deviation is at right angles to all else, so that it is exact."""
    axes, who = np.eye(EMBEDDING), np.arange(12) % 3
    voices = 0.6 * axes[who // 2] + 0.8 * axes[2:14]
    model = SpeakerModel(replace(segments_of(who, None, rng), voices=voices))
    found = _voice_distances(model, 1.0 * (who == np.c_[:3]))
    np.testing.assert_allclose(found, [[0, 0, 1], [0, 0, 1], [1, 1, 0]], atol=1e-3)


def test_more_of_the_same_speech_adds_no_evidence_of_two_people(rng):
    who = np.resize(WHO, 2400)
    segments, posteriors = segments_of(who, who, rng), 1.0 * (who == np.c_[:2])
    short, long = (
        distances(SpeakerModel(segments[:n]), posteriors[:, :n])[0, 1] for n in (240, 2400)
    )
    assert long == pytest.approx(short, rel=0.1)


@pytest.mark.parametrize("count", [200, 900])
def test_first_groups_are_scipys_ward_clusters_even_when_found_in_runs(rng, count):
    points = 3 * rng.standard_normal((5, 20))[rng.integers(5, size=count)]
    points += rng.standard_normal(points.shape)
    wanted = fcluster(linkage(points, "ward"), 5, "maxclust")
    assert len(set(zip(ward(points, np.ones(count), 5), wanted, strict=True))) == 5


def test_confidence_is_low_where_nothing_tells_people_apart(rng):
    clear, unclear = (segments_of(v, np.arange(80) // 4, rng) for v in (WHO, 0 * WHO))
    assert diarize(clear, 2, 2).confidence.min() > 0.95
    assert diarize(unclear, 2, 2).confidence.mean() < 0.9


@pytest.mark.parametrize("first", [0, 1])
def test_a_turn_each_names_everyone(rng, first):
    turns = np.array([[first, 0, 3], [1 - first, 4, 7]], float)
    found = diarize(segments_of(WHO, np.arange(80) // 4, rng), 2, 2, turns)
    np.testing.assert_array_equal(found.labels, WHO ^ first)


@pytest.mark.parametrize(("swapped_from", "still"), [(80, True), (56, False)])
def test_stillness_is_as_over_all_pairs(rng, swapped_from, still):
    found = diarize(segments_of(WHO, WHO ^ (np.arange(80) >= swapped_from), rng), 2, 2)
    segments, signatures = found.segments, found.segments.signatures.astype(float)
    pairs = (WHO[:, None] == WHO) * np.outer(segments.purity, segments.purity) * (1 - np.eye(80))
    close = np.exp(-np.abs(segments.start[:, None] - segments.start))
    ever, nearby = (np.average(signatures @ signatures.T, weights=pairs * w) for w in (1, close))
    assert stillness(found) == pytest.approx(ever / nearby, abs=2e-3)
    assert (ever / nearby > 0.95) == still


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
    assert (
        recognise(found, mean_voices(found) @ mean_voices(found)[rotated].T, seats)[1].tolist()
        == rotated
    )
