"""People who move, or hold still, and the choice between following and fixed filters."""

import warnings

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from support import RATE, quality, snr_gain

import fdbss
from fdbss import FdbssWarning


def test_swaying_talkers_are_followed_with_no_flags(swaying, followed):
    with pytest.warns(FdbssWarning, match="people move"):
        fixed = fdbss.separate(swaying.mixture, RATE, follow=False)
    assert snr_gain(swaying, followed.sources) > max(16, snr_gain(swaying, fixed.sources) + 4)
    assert "followed" in followed.notes[0]
    assert followed.loss[-1] < followed.loss[0] and fixed.loss[-1] < fixed.loss[0]
    assert fixed.filters.following is None
    np.testing.assert_allclose(followed.delays_ms, swaying.geometry["delays_ms"], atol=0.04)
    np.testing.assert_allclose(followed.images.sum(axis=0), swaying.mixture, atol=1e-5)
    np.testing.assert_allclose(followed.images[:, 0], followed.sources, atol=1e-4)
    assert quality(followed.images[:, 1], swaying.images[:, 1]) > 14


@pytest.mark.parametrize("movement", ["reseat", "walk"])
def test_each_keeps_one_output_wherever_they_go(movement):
    scene = fdbss.simulate(talk="turns", movement=movement, duration=40, angles=(45, 135), seed=3)
    assert snr_gain(scene, fdbss.separate(scene.mixture, RATE).sources) > 14


@pytest.mark.parametrize("seconds", [24, 50])  # in one chunk, and in two
def test_people_who_swap_seats_while_they_talk_at_once_keep_their_outputs(seconds):
    scene = fdbss.simulate(movement="swap", duration=seconds, spacing=0.2, rt60=0.15)
    with pytest.warns(FdbssWarning, match="Crosstalk remains|may have changed files"):
        result = fdbss.separate(scene.mixture, RATE)
        again = fdbss.apply(result.filters, scene.mixture, RATE)
    assert snr_gain(scene, result.sources) > 8  # by place alone, each output holds both
    np.testing.assert_allclose(result.images.sum(axis=0), scene.mixture, atol=1e-5)
    np.testing.assert_allclose(result.images[:, 0], result.sources, atol=1e-3)
    assert quality(again.sources, result.sources) > 20


def test_quick_turns_are_not_taken_for_talking_at_once(monkeypatch):
    monkeypatch.setattr("fdbss._scenes.talk._TURN_SECONDS", (0.8, 1.5))
    monkeypatch.setattr("fdbss._scenes.talk._HANDOVER_SECONDS", (-0.2, 0.1))
    scene = fdbss.simulate(talk="turns", movement="sway", duration=12, rt60=0.4, snr=35)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        result, fixed = (fdbss.separate(scene.mixture, RATE, follow=f) for f in (None, False))
    assert snr_gain(scene, result.sources) > snr_gain(scene, fixed.sources) + 4


def test_still_talkers_in_turns_do_better_than_on_linear_filters(taking_turns):
    gated = fdbss.separate(taking_turns.mixture, RATE)
    linear = fdbss.separate(taking_turns.mixture, RATE, follow=False)
    assert snr_gain(taking_turns, gated.sources) > snr_gain(taking_turns, linear.sources) + 1
    np.testing.assert_allclose(gated.sources.sum(axis=0), taking_turns.mixture[0], atol=1e-5)


@pytest.mark.parametrize(("rate", "mics"), [(8000, 2), (44100, 2), (16000, 3), (16000, 10)])
def test_any_rate_and_any_number_of_microphones(rate, mics):
    scene = fdbss.simulate(
        talk="turns", movement="sway", duration=13, sample_rate=rate, mics=mics, snr=50
    )
    result = fdbss.separate(scene.mixture * 1e-9, rate, follow=True, reference_mic=2)
    assert quality(result.sources, scene.images[:, 1]) > 13
    np.testing.assert_allclose(result.sources.sum(axis=0) * 1e9, scene.mixture[1], atol=1e-5)


def test_a_head_between_the_microphones_is_not_taken_for_one_each(taking_turns):
    images, shade = np.diff(taking_turns.images), butter(4, 900, fs=RATE, output="sos")
    images[0, 1], images[1, 0] = sosfilt(shade, images[0, 1]), sosfilt(shade, images[1, 0])
    assert fdbss.separate(images.sum(axis=0), RATE).warnings == ()


def test_still_talkers_in_a_live_room_do_better_than_on_fixed_filters():
    scene = fdbss.simulate(talk="turns", duration=30, rt60=0.7, snr=22, seed=1)
    blended = fdbss.separate(scene.mixture, RATE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        fixed = fdbss.separate(scene.mixture, RATE, follow=False)
    assert snr_gain(scene, blended.sources) > snr_gain(scene, fixed.sources) + 1
