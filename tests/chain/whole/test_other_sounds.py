"""What is not speech teaches nothing and is not listed. Remarks and whispers are listed."""

import numpy as np
import pytest
import sounds
from sounds import VOICES, unbroken
from support import RATE, snr_gain, write

import fdbss


def heard_from(angle, signal, tmp_path):
    """At two microphones, at unit level, with the start in place."""
    path = write(tmp_path / f"{angle}.wav", signal / np.abs(signal).max())
    image = fdbss.simulate(path, angles=[angle], spacing=0.2, duration=len(signal) / RATE).mixture
    return image / image.std()


def seconds_listed(turns, talker, start, end):
    return sum(max(0, min(b, end) - max(a, start)) for who, a, b in turns if talker in (who, None))


@pytest.mark.parametrize("kind", [sounds.tune, sounds.crowd])
def test_an_opening_is_nobody_and_stays_in_the_sum(taking_turns, kind, rng, tmp_path):
    talk = taking_turns.mixture
    opening = heard_from(90, kind(15, rng), tmp_path) * talk.std()
    opening *= np.clip(np.linspace(29, -1, 15 * RATE), 0, 1)  # it fades, half a second before
    mixture = np.hstack([opening + 1e-4 * rng.standard_normal(opening.shape), talk])
    result = fdbss.separate(mixture, RATE, speakers="auto")
    alone = snr_gain(taking_turns, fdbss.separate(talk, RATE).sources)
    assert snr_gain(taking_turns, result.sources[:, 15 * RATE :]) > alone - 2
    assert seconds_listed(result.turns, None, 0, 14.7) == 0
    np.testing.assert_allclose(result.sources.sum(axis=0), mixture[0], atol=1e-5)


def test_debleed_lists_no_tune_either(show, rng):
    opening = np.outer([1, 0.3], sounds.tune(6, rng)) * show.mixture.std()
    turns = fdbss.debleed(np.hstack([opening, show.mixture]), RATE).turns
    assert seconds_listed(turns, None, 0, 5.7) == 0
    assert seconds_listed(turns, None, 6, 18) > 10


def test_soft_remarks_and_a_whisper_are_listed_under_their_talker(rng, tmp_path):
    first, second = (np.resize(unbroken(voice), 36 * RATE) / voice.std() for voice in VOICES)
    seconds, remarks = np.arange(36 * RATE) / RATE, np.arange(8, 27, 2)
    first *= (seconds > 6) & (seconds < 30)
    gains = (seconds < 6) + sum(0.5 * (abs(seconds - at) < 0.175) for at in remarks)
    second = second * gains + 0.1 * sounds.whisper(second, rng) * (seconds > 30.5)
    images = [heard_from(a, x, tmp_path) * x.std() for a, x in ((50, first), (120, second))]
    turns = fdbss.separate(sum(images) + 1e-3 * rng.standard_normal((2, 36 * RATE)), RATE).turns
    assert sum(seconds_listed(turns, 2, at - 0.2, at + 0.2) > 0.1 for at in remarks) >= 9
    assert seconds_listed(turns, 2, 6.5, 30) < 7
    assert seconds_listed(turns, 2, 30.5, 36) > 0.85 * 5.5


def test_a_recording_without_speech_is_still_separated(rng, tmp_path):
    swells = np.repeat(rng.exponential(size=(2, 32)) ** 2, RATE // 4, axis=1)
    images = [heard_from(a, sounds.hiss(8, rng) * swells[a // 100], tmp_path) for a in (50, 120)]
    scene = fdbss.Scene(sum(images), np.array(images), RATE, {})
    result = fdbss.separate(scene.mixture, RATE)
    assert any("Hardly any speech" in note for note in result.notes)
    assert snr_gain(scene, result.sources) > 10
