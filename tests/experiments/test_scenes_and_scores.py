import numpy as np
import pytest
from mir_eval.separation import bss_eval_sources
from scipy.signal import correlate, resample_poly
from support import RATE, si_sdr

import fdbss
from fdbss import FdbssError


def test_a_simulated_talker_arrives_with_the_delay_of_their_angle():
    scene = fdbss.simulate(order=0, spacing=0.3, angles=(60, 150), distance=2, duration=1)
    expected = 1000 * 0.3 * np.cos(np.radians([60, 150])) / 343
    np.testing.assert_allclose(scene.geometry["delays_ms"], expected, atol=0.005)
    for (first, last), delay in zip(
        resample_poly(scene.images, 8, 1, axis=2), expected, strict=True
    ):
        lag = correlate(last, first).argmax() - len(first) + 1
        assert 1000 * lag / (8 * RATE) == pytest.approx(delay, abs=0.01)
    np.testing.assert_array_equal(scene.images.sum(axis=0), scene.mixture)


def test_the_seed_decides_the_scene():
    first, same, other = (fdbss.simulate(order=1, duration=1, seed=s).mixture for s in (4, 4, 5))
    np.testing.assert_array_equal(first, same)
    assert not np.allclose(first, other)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_scores_match_mir_eval_and_a_plain_si_sdr(scene, truth, result):
    scores = fdbss.evaluate(scene.mixture, scene.images, result.sources[::-1])
    references, microphone = truth.astype(float), scene.mixture[0].astype(float)
    expected = np.array(bss_eval_sources(references, result.sources.astype(float), False)[:3])
    before = np.array(bss_eval_sources(references, np.tile(microphone, (2, 1)), False)[:2])
    assert scores.pairing.tolist() == [1, 0]
    np.testing.assert_allclose([scores.sdr, scores.sir, scores.sar], expected, atol=1e-6)
    np.testing.assert_allclose([scores.sdr_gain, scores.sir_gain], expected[:2] - before, atol=1e-6)
    for k in (0, 1):
        own, plain = si_sdr(result.sources[k], truth[k]), si_sdr(microphone, truth[k])
        assert (scores.si_sdr[k], scores.si_sdr_gain[k]) == pytest.approx((own, own - plain))


def test_long_signals_are_sampled_and_a_rare_talker_is_not_missed(rng, monkeypatch):
    monkeypatch.setattr("fdbss._scenes.scoring._MAX_CHUNKS", 7)
    truth = rng.standard_normal((2, 1_500_000))
    truth[1, :700_000] = truth[1, 720_000:] = 0
    estimates = truth * (1 + 0.1 * rng.standard_normal(truth.shape))
    scores = fdbss.evaluate(truth.sum(axis=0), truth, estimates)
    assert "passages" in scores.notes[0]
    np.testing.assert_allclose([scores.sdr, scores.si_sdr], 20, atol=0.4)


def test_perfect_estimates_score_finite(truth):
    scores = fdbss.evaluate(truth.sum(axis=0), truth, truth)
    assert 100 < min(*scores.sdr, *scores.si_sdr) <= max(*scores.sdr, *scores.si_sdr) <= 300


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t * [[1], [0]], "Reference 2 is silent"),
        (lambda t: t * [[np.nan], [1]], "Reference 1 holds NaN"),
        (lambda t: t[[0, 0]], "are the same"),
        (lambda t: t[:, 1:], "equally long"),
        (lambda t: t[:1], "one of each"),
    ],
)
def test_unusable_references_are_named(truth, change, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.evaluate(truth.sum(axis=0), change(truth), truth)
