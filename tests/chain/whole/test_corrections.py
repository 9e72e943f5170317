"""A label is obeyed within its span, and changes nothing else without reason."""

import numpy as np
import pytest
from support import RATE, quality

import fdbss


def span(scene, talker, number):
    """One of their turns, and its middle, where they speak alone."""
    _, start, end = [turn for turn in scene.geometry["turns"] if turn[0] == talker][number]
    others = [(a, b) for k, a, b in scene.geometry["turns"] if k != talker]
    first = max([start, *(b for a, b in others if a < start)]) + 0.4
    last = min([end, *(a for a, b in others if b > end)]) - 0.1
    return start, end, slice(round(first * RATE), round(last * RATE))


def outside(start, end, samples):
    return np.abs(np.arange(samples) / RATE - (start + end) / 2) > (end - start) / 2 + 0.05


def test_one_label_moves_one_turn_and_nothing_else(swaying, followed):
    start, end, alone = span(swaying, 1, 1)
    result = fdbss.separate(swaying.mixture, RATE, turns=[("source_2", start, end)])
    assert result.names == ("source_1", "source_2")
    assert quality(result.sources[1:, alone], swaying.mixture[:1, alone]) > 30
    rest = outside(start, end, swaying.mixture.shape[1])
    np.testing.assert_allclose(result.sources[:, rest], followed.sources[:, rest], atol=1e-5)
    np.testing.assert_allclose(result.sources.sum(axis=0), swaying.mixture[0], atol=1e-5)
    assert [k for k, a, b in result.turns if a < (alone.start + alone.stop) / 2 / RATE < b] == [2]


def test_a_wrong_label_among_right_ones_costs_only_its_span(swaying, followed):
    turns = [
        (name, *span(swaying, k, n)[:2])
        for name, k, n in (("Ben", 2, 0), ("Ana", 1, 0), ("Ben", 1, 1))
    ]
    result = fdbss.separate(swaying.mixture, RATE, turns=turns)
    rest, truth = outside(*turns[2][1:], swaying.mixture.shape[1]), swaying.images[:, 0]
    assert result.names == ("Ben", "Ana")
    assert (
        quality(result.sources[::-1, rest], truth[:, rest])
        > quality(followed.sources[:, rest], truth[:, rest]) - 1.5
    )


def test_a_remark_over_anothers_turn_does_not_take_their_words(swaying):
    *_, alone = span(swaying, 1, 1)
    middle = (alone.start + alone.stop) / 2 / RATE
    result = fdbss.separate(swaying.mixture, RATE, turns=[("source_2", middle - 0.2, middle + 0.2)])
    assert quality(result.sources[:1, alone], swaying.images[:1, 0, alone]) > 15


def test_nobodys_turn_leaves_the_timeline_and_stays_in_the_sum(swaying):
    start, end, _ = span(swaying, 1, 1)
    result = fdbss.separate(swaying.mixture, RATE, turns=[("(nobody)", start, end)])
    assert not [turn for turn in result.turns if turn.start < end and turn.end > start]
    np.testing.assert_allclose(result.sources.sum(axis=0), swaying.mixture[0], atol=1e-5)


def test_debleed_takes_names_and_obeys(show):
    start, end, alone = span(show, 1, 0)
    named = fdbss.debleed(show.mixture, RATE, turns=[("Ben", *span(show, 2, 0)[:2])])
    assert named.names == ("track_1", "Ben")
    moved = fdbss.debleed(show.mixture, RATE, turns=[("track_2", start, end)])
    assert quality(moved.tracks[1:, alone], show.mixture[1:, alone]) > 25
    assert moved.tracks[0, alone].std() < 0.05 * show.mixture[0, alone].std()
    assert moved.turns[0].talker == 2
    with pytest.raises(fdbss.FdbssError, match=r"3 people are named.*but 2 of the tracks"):
        fdbss.debleed(show.mixture, RATE, turns=[(name, 0, 1) for name in "abc"])
