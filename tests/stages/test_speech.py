"""The network, against the framework that trained it and on sounds that it never heard."""

import numpy as np
import pytest
import sounds
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from sounds import VOICES, unbroken
from support import RATE, ROOT

from fdbss._chain.speech.features import log_mels
from fdbss._chain.speech.listening import FRAME_SECONDS, listen
from fdbss._chain.speech.network import activity_odds, voice_features, voice_parts
from fdbss._numerics.algebra import unit_rows

JOHN, LJ = (unbroken(voice)[: 8 * RATE] / voice.std() for voice in VOICES)


def test_the_forward_pass_gives_what_pytorch_gave():
    """Training writes these files beside the weights, which are kept in half precision."""
    voice, activity = (
        np.load(ROOT / f"tests/fixtures/{x}_outputs.npz") for x in ("voice", "activity")
    )
    voices = voice_parts(voice_features(voice["mels"]))
    np.testing.assert_allclose(voices, voice["voices"], atol=0.01 * voice["voices"].std())
    log_odds = activity_odds(activity["mels"], activity["levels"], voice_features(activity["mels"]))
    np.testing.assert_allclose(log_odds, activity["log_odds"], atol=0.02)


def test_the_features_match_a_plain_version():
    audio = np.array([JOHN, LJ])[:, : 100 * 256]
    padded, hertz = np.pad(audio, ((0, 0), (256, 256))), np.fft.rfftfreq(512, 1 / RATE)
    frames = [padded[:, at : at + 512] * np.hanning(513)[:-1] for at in range(0, 100 * 256, 256)]
    mel = 2595 * np.log10(1 + np.array([60, 7200, *hertz]) / 700)
    edges = np.linspace(*mel[:2], 66)
    bank = [np.interp(mel[2:], edges[k : k + 3], [0, 1, 0]) for k in range(64)]
    power = np.sum(np.abs(np.fft.rfft(frames)) ** 2, axis=1) * hertz**2 / (hertz**2 + 400**2)
    power = power @ np.transpose(bank)
    level = np.convolve(np.pad(power.mean(axis=1), 31, "edge"), np.ones(63) / 63, "valid")
    mels, levels = log_mels(audio)
    np.testing.assert_allclose(mels, np.log(power / level[:, None] + 3e-4), atol=2e-3)
    np.testing.assert_allclose(levels[:, 0], np.log(level[::4] / level.max()), atol=2e-3)


@given(st.integers(-25, 25), st.integers(1, 5000))
def test_level_changes_nothing_and_every_sample_has_a_frame(exponent, samples):
    usual, scaled = (listen(JOHN[None, :samples] * gain, RATE) for gain in (1, 10.0**exponent))
    assert len(usual.overlap) == np.ceil(samples / RATE / FRAME_SECONDS - 1e-9)
    np.testing.assert_allclose(scaled.overlap, usual.overlap, atol=1e-3)


@pytest.mark.parametrize("rate", [8000, 44100])
def test_other_sample_rates_are_heard_alike(rate):
    voices = [
        [listen(resample_poly(x, r, RATE)[None], r).voices.sum(0, "f4") for x in (JOHN, LJ)]
        for r in (RATE, rate)
    ]
    likeness = unit_rows(np.array(voices[0])) @ unit_rows(np.array(voices[1])).T
    assert likeness.diagonal().min() > (0.999 if rate > RATE else 0.7) > likeness[0, 1]


def test_every_second_of_a_voice_is_nearest_its_own():
    seconds = [listen(x.reshape(8, -1)[k, None], RATE) for x in (JOHN, LJ) for k in range(8)]
    embeddings = unit_rows(np.array([second.voices.sum(axis=0, dtype="f4") for second in seconds]))
    nearest = (embeddings @ embeddings.T - np.eye(16)).argmax(axis=1)
    assert (nearest // 8).tolist() == [0] * 8 + [1] * 8
    likeness = embeddings @ embeddings.T
    assert likeness[:8, 8:].mean() + 0.3 < min(likeness[:8, :8].mean(), likeness[8:, 8:].mean())


@pytest.mark.parametrize("kind", [sounds.tune, sounds.crowd, sounds.hiss, lambda *_: 0 * JOHN])
def test_other_sound_is_not_speech(kind, rng):
    assert listen(kind(8, rng)[None], RATE).speaks.mean() < 0.05


def test_voices_whispers_and_children_are_speech(rng):
    for signal in (JOHN, LJ, sounds.whisper(LJ, rng), resample_poly(LJ, 3, 4)):
        assert listen(signal[None], RATE).speaks.mean() > 0.9


def test_two_at_once_are_heard_as_two():
    alone, together = (listen(x[None], RATE).overlap.mean() for x in (JOHN, JOHN + LJ))
    assert alone < 0.15
    assert together > 0.6
