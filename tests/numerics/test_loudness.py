"""The noise floor."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import grey_opening, uniform_filter1d

from fdbss._chain.live.floor import NoiseFloor
from fdbss._numerics.loudness import lowest_floor, noise_floor


@given(st.integers(0, 99), st.sampled_from([1e-25, 1, 1e25]))
def test_the_floor_is_the_opening_of_the_smoothed_power(seed, scale):
    power = scale * np.random.default_rng(seed).exponential(size=(600, 3))
    opened = grey_opening(uniform_filter1d(power, 5, axis=0), (161, 1))
    np.testing.assert_allclose(noise_floor(power, 0.05)[160:-160], opened[160:-160])


def test_the_floor_follows_a_fan_but_neither_speech_nor_digital_silence():
    room = np.repeat([1.0, 9], 400)
    power = room + 1000 * (np.arange(800) % 80 > 20)
    power[30:50] = 0
    floor = noise_floor(power, 0.05, 10)
    assert floor[:34] == pytest.approx(1)  # up to the last pause before the fan
    assert floor[40:] == pytest.approx(9)
    assert lowest_floor(power, 0.05) == pytest.approx(1)
    assert lowest_floor(0 * power, 0.05) == 0


def test_the_live_floor_falls_at_once_and_doubles_in_two_seconds():
    floor = NoiseFloor(1, 0.1)
    found = [floor.step(np.array([x]))[0] for x in [8.0] * 5 + [1] + [1000] * 40]
    assert [found[n] for n in (4, 5, 25, 45)] == pytest.approx([8, 1, 2, 4])
