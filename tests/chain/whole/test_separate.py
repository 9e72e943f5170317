import numpy as np
import pytest
from scipy.signal import resample_poly
from support import RATE, ROOT, best_quality, quality, write

import fdbss
from fdbss import FdbssError, FdbssWarning, stages


def test_default_separates_with_no_filter_or_gain_left_over(result, scene, truth):
    errors = np.sum((result.sources - truth) ** 2, axis=1) / np.sum(truth**2, axis=1)
    assert (10 * np.log10(errors) < -15).all()
    assert result.sources.dtype == np.float32
    assert (result.warnings, [note[:47] for note in result.notes]) == (
        (),
        ["Found 2 talkers (unsure, since they talk at onc"],
    )
    assert quality(result.images[:, 1], scene.images[:, 1]) > 15
    np.testing.assert_allclose(result.images[:, 0], result.sources, atol=1e-6)
    np.testing.assert_allclose(result.images.sum(axis=0), scene.mixture, atol=1e-5)


def test_same_input_gives_same_output_and_is_left_alone(result, scene):
    mixture = scene.mixture.copy()
    np.testing.assert_array_equal(fdbss.separate(mixture, RATE).sources, result.sources)
    np.testing.assert_array_equal(mixture, scene.mixture)


@pytest.mark.parametrize(("angles", "spacing"), [((130, 40), 0.05), ((70, 110), 1.0)])
def test_talkers_come_in_order_of_their_true_delays(angles, spacing):
    scene = fdbss.simulate(angles=angles, spacing=spacing, duration=5, rt60=0.15)
    order = np.argsort(angles)
    result = fdbss.separate(scene.mixture, RATE)
    expected = np.array(scene.geometry["delays_ms"])[order]
    np.testing.assert_allclose(result.delays_ms, expected, atol=0.015)
    assert quality(result.sources, scene.images[order, 0]) > 12


@pytest.mark.parametrize("complete", ["lasso", "tdoa"])
def test_paper_preset_gains_12_db_in_a_sparse_room(complete):
    scene = fdbss.simulate(order=1)
    result = fdbss.separate(scene.mixture, RATE, preset="paper", active=35, complete=complete)
    assert fdbss.evaluate(scene.mixture, scene.images, result.sources).sir_gain.mean() > 12


def test_paper_preset_is_the_papers_stages_and_nothing_else(scene, rng):
    """The manual's recipe, on microphones of unequal gain, and with a long pause."""
    mixture = np.hstack([scene.mixture, 1e-3 * rng.standard_normal((2, 3 * RATE))]) * [[1], [0.3]]
    spectra = stages.stft(mixture, 1024, 128)
    active = stages.active_bins(spectra, 35)
    fit = stages.natural_gradient_iva(spectra[active])
    demixing = stages.complete_lasso(fit.demixing, active, spectra)
    transforms = stages.image_transforms(demixing, stages.spatial_covariance(spectra), "ls")
    expected = stages.istft(transforms[:, :, 0] @ spectra, 128, mixture.shape[1])
    result = fdbss.separate(mixture, RATE, preset="paper")
    assert best_quality(result.sources, expected) > 35
    assert result.loss[-1] - result.loss[0] == pytest.approx(fit.loss[-1] - fit.loss[0], abs=0.01)


def test_given_delays_are_used(scene, truth):
    def run(delays):
        options = {"complete": "tdoa", "delays_ms": delays, "scaling": "ls"}
        options |= {"lengthen": False, "polish": False}
        return best_quality(fdbss.separate(scene.mixture, RATE, active=8, **options).sources, truth)

    assert run(scene.geometry["delays_ms"]) > run([2.0, 3.0]) + 1


def test_each_stage_adds_to_the_ones_before():
    scene = fdbss.simulate(rt60=0.35)
    options = {"local_model": False, "align": False, "complete": "none", "active": 25}
    options |= {"lengthen": False, "polish": False}
    steps = [{}, {"local_model": True, "align": True}, {"complete": "guided"}]
    qualities = []
    for step in (*steps, {"lengthen": True}, {"polish": True}):
        options |= step
        sources = fdbss.separate(scene.mixture, RATE, **options).sources
        qualities.append(best_quality(sources, scene.images[:, 0]))
    assert np.diff(qualities).min() > 0.4


def test_mask_removes_more_crosstalk_in_a_live_room():
    scene = fdbss.simulate(rt60=0.5, duration=6)
    truth = scene.images[:, 0]
    result, masked = (fdbss.separate(scene.mixture, RATE, mask=mask) for mask in (False, True))
    linear, soft = (fdbss.evaluate(scene.mixture, truth, r.sources) for r in (result, masked))
    assert soft.sir.mean() > linear.sir.mean() + 1
    np.testing.assert_allclose(masked.images[:, 0], masked.sources, atol=1e-5)


def test_filter_length_follows_the_duration():
    def taps(**options):
        return fdbss.separate(fdbss.simulate(**options).mixture, RATE).filters.taps.shape[-1]

    assert taps(rt60=0.4) == 2 * taps(rt60=0.4, duration=3)


def test_reference_mic_counts_from_one(scene):
    result = fdbss.separate(scene.mixture, RATE, reference_mic=2)
    np.testing.assert_allclose(result.sources.sum(axis=0), scene.mixture[1], atol=1e-5)
    assert quality(result.sources, scene.images[:, 1]) > 15


@pytest.mark.parametrize("mics", [4, 8])
def test_more_microphones_help_and_still_sum_to_the_mixture(mics):
    scene = fdbss.simulate(mics=mics, spacing=0.05, duration=6, rt60=0.3)
    result, truth = fdbss.separate(scene.mixture, RATE), scene.images[:, 0]
    pair = fdbss.separate(scene.mixture[[0, -1]], RATE)
    assert quality(result.sources, truth) > quality(pair.sources, truth) + 1
    assert quality(result.images[:, 2], scene.images[:, 2]) > 15
    np.testing.assert_allclose(result.images.sum(axis=0), scene.mixture, atol=1e-4)


@pytest.mark.parametrize("mics", [3, 4])
def test_three_talkers(tmp_path, truth, mics):
    third = write(tmp_path / "third.wav", resample_poly(truth[1, ::-1], 6, 5))
    speech = [ROOT / "fdbss" / "voices", third]
    scene = fdbss.simulate(speech, mics=mics, angles=(35, 90, 145), duration=7, rt60=0.15)
    result = fdbss.separate(scene.mixture, RATE, speakers=3)
    assert quality(result.sources, scene.images[:, 0]) > 10


def test_a_users_completion_method_decides_the_result(scene, truth):
    def run(method):
        options = {"active": 25, "lengthen": False, "polish": False, "complete": method}
        return fdbss.separate(scene.mixture, RATE, **options).sources

    def crossed(demixing, active, spectra):
        completed = stages.complete_guided(demixing, active, spectra)
        completed[::2] = completed[::2, ::-1].copy()
        return completed

    built_in = run("guided")
    np.testing.assert_array_equal(run(lambda *given: stages.complete_guided(*given)), built_in)
    assert best_quality(run(crossed), truth) < best_quality(built_in, truth) - 3


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (lambda demixing, active, spectra: demixing, "every bin"),
        (lambda demixing, active, spectra: None, "every bin"),
        (lambda demixing, active, spectra: np.full((len(spectra), 2, 2), np.nan), "NaN"),
    ],
)
def test_a_faulty_completion_method_is_named(scene, method, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.separate(scene.mixture, RATE, complete=method)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"preset": "best"}, "auto, paper"),
        ({"active": 0}, "active"),
        ({"active": float("nan")}, "active"),
        ({"active": "35"}, "active"),
        ({"window": 1023}, "even"),
        ({"window": 2**17}, "too short for a window"),
        ({"hop": 4000}, "hop"),
        ({"window": 4096, "hop": 1}, "hop"),
        ({"iterations": 0}, "iterations"),
        ({"iterations": 2.5}, "whole number"),
        ({"speakers": 3, "follow": False}, "3 microphones"),
        ({"speakers": 9}, "speakers"),
        ({"follow": "yes"}, "True or False"),
        ({"channels": [1, 1]}, "different"),
        ({"speakers": 0}, "speakers"),
        ({"reference_mic": 0}, "from 1"),
        ({"reference_mic": 3}, "from 1 to 2"),
        ({"epsilon": 0.1}, "LASSO"),
        ({"complete": "lasso", "epsilon": -1}, "epsilon"),
        ({"delays_ms": (0, 1)}, "TDOA"),
        ({"complete": "tdoa", "delays_ms": 1}, "one delay per talker"),
        ({"complete": "magic"}, "guided"),
        ({"mask": "yes"}, "True or False"),
    ],
)
def test_bad_options_are_named(scene, options, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.separate(scene.mixture, RATE, **options)


def test_two_microphone_options_say_so():
    mixture = fdbss.simulate(mics=3, order=1, duration=1).mixture
    with pytest.raises(FdbssError, match="lasso is defined only for two microphones"):
        fdbss.separate(mixture, RATE, preset="paper")


@pytest.mark.parametrize("talker", [0, 1])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_asking_for_two_where_one_talks_gives_a_warning(scene, rng, talker, noise):
    image = scene.images[talker]
    with pytest.warns(FdbssWarning) as caught:
        fdbss.separate(
            image + noise * image.std() * rng.standard_normal(image.shape), RATE, speakers=2
        )
    assert any("1 talker, not 2" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore:Crosstalk remains")
@pytest.mark.parametrize("seconds", [4, 12])
def test_steady_noise_gives_a_warning(rng, seconds):
    with pytest.warns(FdbssWarning, match="unseparated"):
        fdbss.separate(rng.standard_normal((2, seconds * RATE)), RATE)


def test_a_quiet_second_talker_gives_none(scene, truth):
    result = fdbss.separate(scene.images[0] + 10 ** (-15 / 20) * scene.images[1], RATE)
    assert result.warnings == ()
    assert quality(result.sources, truth) > 10
