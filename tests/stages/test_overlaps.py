"""The source model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RATE, ROOT, complex_normal, snr_gain

import fdbss
from fdbss.stages.following import Bands, leftover
from fdbss.stages.overlaps import _untangling, untangling
from fdbss.stages.overlaps._network import BINS, forward
from fdbss.stages.overlaps._untangling import inputs_of

BAND_RATE, WINDOW = 8000, 512


def talking(rng, *spans):
    """Filtered and linear talkers over six seconds, each sounding in one span."""
    seconds = np.arange(6 * BAND_RATE) / BAND_RATE
    gains = np.array([(seconds >= start) & (seconds < end) for start, end in spans])
    filtered = gains * rng.standard_normal(gains.shape) * np.c_[1 : 2 : len(spans) * 1j]
    return np.float32([filtered, filtered + 0.2 * np.roll(filtered, 1, axis=0)])


def test_the_forward_pass_gives_what_pytorch_gave():
    with np.load(ROOT / "tests/fixtures/source_model_outputs.npz") as stored:
        found, wanted = forward(stored["features"].astype(np.float32)), stored["weights"]
    assert np.linalg.norm(found[..., ::5] - wanted) < 0.005 * np.linalg.norm(wanted)


def test_frames_depend_on_their_neighbours_alone(rng):
    features = rng.uniform(-1, 1, (9, 100, BINS)).astype(np.float32)
    np.testing.assert_allclose(
        forward(features[:, 7:])[:, 18:], forward(features)[:, 25:], atol=1e-3
    )


def test_the_features_of_steady_talkers_are_the_plain_formulas(rng):
    candidates = np.repeat(complex_normal(rng, 2, 2, 1, BINS), 5, axis=2)
    features, parts = inputs_of(candidates.astype(np.complex64))
    (a, b), (linear_a, linear_b) = candidates
    level = np.mean(abs(a) ** 2 + abs(b) ** 2)
    powers = abs(np.array([a, b, linear_a, linear_b, a + b])) ** 2 + 1e-5 * level
    apart = np.array([a - b, linear_a - linear_b])
    ratios = 2 * apart * np.conj(a + b) / (abs(apart) ** 2 + powers[-1])
    wanted = np.concatenate([ratios.real, ratios.imag, 1 + np.log(powers / level) / 4])
    np.testing.assert_allclose(features, wanted, atol=1e-4)
    np.testing.assert_allclose(parts, [a, b, apart[1] - apart[0]], atol=1e-5)


def test_it_moves_sound_between_those_who_overlap_and_nowhere_else(rng):
    change = untangling(*talking(rng, (0, 2), (4.5, 6), (1, 3.5)), WINDOW)
    seconds = np.arange(change.shape[1]) / BAND_RATE
    assert not change[1].any()
    assert not change[:, (seconds < 0.7) | (seconds > 2.3)].any()
    assert change[0, (seconds > 1) & (seconds < 2)].std() > 0.01
    np.testing.assert_allclose(change[0], -change[2], atol=1e-6)


def test_the_network_does_not_run_without_an_overlap(rng, monkeypatch):
    monkeypatch.setattr(_untangling, "forward", None)
    assert not untangling(*talking(rng, (0, 2), (3, 6)), WINDOW).any()


@given(st.permutations(range(3)), st.floats(-2, 3), st.sampled_from([128, 512, 640]))
def test_neither_the_talkers_order_nor_their_level_matters(order, decades, window):
    signals = talking(np.random.default_rng(0), (0, 1), (0, 1), (0.5, 1))[..., :BAND_RATE]
    gain = np.float32(10**decades)
    found = untangling(*gain * signals[:, order], window) / gain
    np.testing.assert_allclose(found, untangling(*signals, window)[order], atol=2e-3)


def test_the_leftover_rises_with_the_crosstalk():
    talkers, bands = fdbss.simulate(duration=13, rt60=0.2).images[:, 0], Bands(RATE)
    clean, some, much = (
        leftover(bands.levelled_spectra(talkers + leak * talkers[::-1], bands.active)[0])
        for leak in (0, 0.25, 0.5)
    )
    assert 0 < 1.5 * clean < some < much


@pytest.mark.filterwarnings("ignore:Crosstalk remains")
def test_it_separates_people_who_move_and_talk_at_once_better(monkeypatch):
    scene = fdbss.simulate(talk="together", movement="walk", duration=12, spacing=0.2, snr=35)
    with_it = fdbss.separate(scene.mixture, RATE, follow=True).sources
    monkeypatch.setattr(_untangling, "forward", lambda _: 0)
    without = fdbss.separate(scene.mixture, RATE, follow=True).sources
    assert snr_gain(scene, with_it) > snr_gain(scene, without) + 1
