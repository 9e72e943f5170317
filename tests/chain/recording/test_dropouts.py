"""A microphone that dies never silences the outputs."""

import numpy as np
import pytest
from harness.scores import quietly
from support import RATE, quality

import fdbss
from fdbss import FdbssWarning

DEAD = slice(20 * RATE, None)


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize("hiss", [0, 1e-5])
def test_the_sound_goes_on_from_the_other_microphone(taking_turns, rng, channel, hiss):
    mixture, images = taking_turns.mixture.copy(), taking_turns.images
    mixture[channel, DEAD] = hiss * rng.standard_normal(10 * RATE)
    with pytest.warns(
        FdbssWarning, match=f"Channel {channel + 1} falls silent from 0:20 .* the end"
    ):
        sources = fdbss.separate(mixture, RATE).sources
    assert quality(sources[:, : 19 * RATE], images[:, 0, : 19 * RATE]) > 15
    heard = images[:, 1 - channel, DEAD]
    assert quality([sources[:, DEAD].sum(axis=0)], [heard.sum(axis=0)]) > 20
    assert quality(sources[:, DEAD], heard) > 3  # by voice; shared equally, it would be 0


def test_a_short_dropout_is_bridged_by_saved_filters_too(scene, result, truth):
    mixture, gap = scene.mixture.copy(), slice(3 * RATE, 3 * RATE + RATE // 4)
    mixture[0, gap] = 0
    with pytest.warns(FdbssWarning, match=r"Channel 1 falls silent from 0:03 .* for 0.[23] s"):
        sources = fdbss.apply(result.filters, mixture, RATE).sources
    assert quality([sources[:, gap].sum(axis=0)], [mixture[1, gap]]) > 20
    assert quality(sources[:, : 2 * RATE], truth[:, : 2 * RATE]) > 15


def test_of_three_microphones_the_dead_one_is_left_out():
    scene = fdbss.simulate(mics=3, duration=6, rt60=0.2)
    scene.mixture[0, 3 * RATE :] = 0
    assert quality(quietly(fdbss.separate, scene.mixture, RATE).sources, scene.images[:, 1]) > 15


def test_the_sides_of_a_call_are_no_dropouts(taking_turns):
    sides = taking_turns.images[:, 0, : 12 * RATE]
    sides = sides * (np.abs(sides) > 1e-4)
    assert not any("falls silent" in x for x in quietly(fdbss.separate, sides, RATE).warnings)
