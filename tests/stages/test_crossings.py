"""Keeping each voice in one output."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RATE, quality

import fdbss
from fdbss._chain.activity.crossings import _blind_swaps, keep_voices, voices_of
from fdbss._chain.speech.network import EMBEDDING


@pytest.fixture(scope="module")
def apart():
    return fdbss.simulate(duration=20).images.astype(np.float32)


@pytest.mark.parametrize("swapped_seconds", [(0, 0), (6, 13), (3, 20), (0, 20)])
def test_swapped_stretches_go_back_to_their_voices(apart, swapped_seconds):
    seconds, (start, end) = np.arange(apart.shape[2]) / RATE, swapped_seconds
    swapped = np.where((start <= seconds) & (seconds < end), apart[::-1], apart)
    kept, _ = keep_voices(swapped, [0, 1], RATE, voices_of(apart, RATE))
    clear = (abs(seconds - start) > 1) & (abs(seconds - end) > 1)
    assert quality(kept[:, 0, clear], apart[:, 0, clear]) > 30


def test_it_says_where_the_order_is_in_doubt(apart):
    voices, muddled = voices_of(apart, RATE), apart.copy()
    muddled[..., 8 * RATE : 13 * RATE] = apart[..., 8 * RATE : 13 * RATE].mean(axis=0)
    assert len(keep_voices(apart, [0, 1], RATE, voices)[1]) == 0
    ((start, end),) = keep_voices(muddled, [0, 1], RATE, voices)[1]
    assert 7.5 < start < 9.5 and 11.5 < end < 13.5


def test_like_voices_are_not_sorted_by_who_is_louder(rng):
    shared, own = np.eye(2, EMBEDDING)
    weights = np.where(np.arange(80) // 16 % 2 == np.c_[:2], 4, 1)[..., None]
    voices = np.array([[shared + 0.2 * own], [shared - 0.2 * own]]) * weights
    assert _blind_swaps(*voices + rng.normal(0, 0.1, voices.shape)).max() < 0.1


def test_with_too_little_sound_to_tell_nothing_is_mixed(apart):
    short = apart[..., RATE : 3 * RATE // 2]
    kept, _ = keep_voices(short, [0, 1], RATE, voices_of(short, RATE))
    assert quality(kept[:, 0], short[:, 0]) > 30


@given(
    st.integers(2, 4),
    st.integers(600, 30_000),
    st.sampled_from([8000, 44100]),
    st.sampled_from([0, 1e-20, 1, 1e20]),
)
def test_the_sum_stays_whatever_the_sound(talkers, samples, rate, scale):
    images = np.float32(scale * np.random.default_rng(samples).normal(size=(talkers, 2, samples)))
    kept, _ = keep_voices(images, [0, 1], rate, np.eye(talkers, EMBEDDING))
    np.testing.assert_allclose(kept.sum(axis=0), images.sum(axis=0), atol=1e-5 * scale)
