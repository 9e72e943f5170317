"""The parts of guided source separation."""

import numpy as np
import pytest
from support import RATE, complex_normal, snr_gain

import fdbss
from fdbss._chain.activity.steering import steered_masks
from fdbss._chain.gss.background import background
from fdbss._chain.gss.means import mean_covariances
from fdbss._chain.gss.mixture import SpatialMixture
from fdbss._chain.gss.priors import active_blocks, fit_band
from fdbss._chain.transform.bands import Bands
from fdbss._numerics import spatial


@pytest.mark.parametrize("polarity", [1, -1])
def test_steered_masks_give_each_cell_to_the_talker_whose_delay_it_fits(rng, polarity):
    bands, delays_ms = Bands(RATE), np.array([0.3, 0, -0.25])
    hertz = np.arange(bands.modelled) * RATE / bands.window
    ways = polarity * np.exp(-2j * np.pi * np.outer(delays_ms / 1000, hertz))
    owner = rng.integers(3, size=(160, len(hertz)))
    first = complex_normal(rng, *owner.shape)
    spectra = np.array([first, first * np.choose(owner, ways[:, None])], np.complex64)
    distinct = (hertz > 600) & (hertz < 1200)
    masks = steered_masks(spectra, delays_ms, bands)[..., distinct]
    np.testing.assert_allclose(masks, owner[:, distinct] == np.c_[:3][..., None], atol=0.06)


def test_a_talker_is_active_only_in_blocks_where_they_are_heard():
    shares, loudness = np.zeros((3, 10)), np.repeat([1, 1, 1, 1, 1e-4], 2)
    shares[:2, 8:] = [[0.6], [0.4]]
    shares[0, :6], shares[1, 3], shares[2] = 0.6, 0.3, 0.001
    assert active_blocks(shares, loudness, 2).tolist() == [
        [True, True, True, False, True],
        [False, True, False, False, False],
        [False, False, False, True, False],
    ]


def tracked(rng, ways, **options):
    """Each block's estimate of the second microphone over the first, for one talker."""
    first = complex_normal(rng, len(ways), 8, 16)
    spectra = np.array([first, first * np.reshape(ways, (-1, 1, 1))]).reshape(2, -1, 16)
    spectra = (spectra + 0.01 * complex_normal(rng, *spectra.shape)).astype(np.complex64)
    cacgmm = SpatialMixture(spectra, np.ones((1, len(ways)), bool), 0.5, **options)
    weights = np.abs(np.repeat(ways, 8))[None]
    found = []
    for _ in range(3):
        cacgmm.round(np.ones_like(weights), weights)
        matrices = spatial.unpack(cacgmm.covariances.packed).mean(axis=1)
        found.append(matrices[:, 1, 0] / matrices[:, 0, 0])
    return found


def test_covariances_follow_a_talker_who_changes_seats(rng):
    ways = np.repeat([1, -1], 20)
    by_time, *_, by_likeness = (abs(found - ways) for found in tracked(rng, ways))
    assert by_time[[5, 35]].max() < 0.2
    assert by_likeness[[17, 22]].max() < 0.05 < by_time[[17, 22]].min()


def test_a_silent_talker_keeps_their_mean_covariance(rng):
    means = spatial.pack(np.array([np.ones((1, 16)), np.full((1, 16), 1j)], np.complex64))
    np.testing.assert_allclose(tracked(rng, np.zeros(4), means=means)[-1], 1j, atol=1e-5)


def test_only_those_who_speak_are_modelled_in_a_block(rng):
    truth = np.repeat(np.eye(2, dtype=np.float32), 32, axis=1)
    first = complex_normal(rng, 64, 64)
    spectra = np.array([first, first * (truth[0] - truth[1])[:, None]])
    spectra = (spectra + 0.01 * complex_normal(rng, *spectra.shape)).astype(np.complex64)
    activity = 0.2 + 0.6 * truth
    means, _ = mean_covariances(spectra, activity)
    cacgmm, priors = fit_band(spectra, activity, np.eye(2, dtype=bool), means, None, 0.5, (8, 2))
    assert cacgmm.covariances.active[:, [0, 1, 2, 5, 6, 7]].tolist() == [
        [1] * 3 + [0] * 3,
        [0] * 3 + [1] * 3,
    ]
    np.testing.assert_allclose(priors, truth, atol=0.1)


def test_two_in_one_place_keep_their_own_turns(rng):
    truth = np.tile(np.repeat(np.eye(2, dtype=np.float32), 16, axis=1), 4)
    # The second's pauses hold the room's noise, which widens that talker's covariance.
    speaks = (truth[0] > 0) | (np.arange(128) % 4 == 0)
    voice = complex_normal(rng, 128, 64) * speaks[:, None]
    spectra = (voice + 0.05 * complex_normal(rng, 2, 128, 64)).astype(np.complex64)
    activity = 0.01 + 0.98 * truth
    means, _ = mean_covariances(spectra, activity)
    _, priors = fit_band(spectra, activity, np.ones((2, 2), bool), means, None, 0.5, (10, 3))
    assert np.vecdot(truth.T, priors.T)[speaks].min() > 0.85


def test_the_background_is_that_between_the_phrases(rng):
    noise = complex_normal(rng, 2, 320, 40) * np.array([1, 2])[:, None, None]
    speech = 100 * complex_normal(rng, 320, 40) * (np.arange(320) % 40 < 20)[:, None]
    found = background((noise + speech).astype(np.complex64), 8, 0.064).mean(axis=(0, 2))
    np.testing.assert_allclose(found / found[0], [1, 4, 0, 0], atol=0.4)
    assert 1 < found[0] < 2.5


def test_the_troughs_of_unbroken_speech_are_no_background(rng):
    swells = 10 ** np.repeat(rng.uniform(0, 4, (80, 40)), 4, axis=0)
    speech = (complex_normal(rng, 2, 320, 40) * swells).astype(np.complex64)
    assert np.median(background(speech, 8, 0.064)[:, 0]) == 0


def test_the_likelihood_is_that_of_the_formula_and_rises(rng):
    ways, owner = complex_normal(rng, 2, 3, 1, 64), rng.integers(2, size=(200, 1))
    spectra = np.where(owner, *ways) * complex_normal(rng, 200, 64)
    spectra = (spectra + 0.2 * complex_normal(rng, *spectra.shape)).astype(np.complex64)
    activity = 0.4 + 0.2 * (np.c_[:2] == owner.T)
    means, loss = mean_covariances(spectra, activity, 6)
    assert (np.diff(loss[:4]) < 0).all() and loss[-1] < loss[0] - 1
    z, matrices = (spectra / np.linalg.norm(spectra, axis=0)).T, spatial.unpack(means)
    forms = np.einsum("ftm,kfmn,ftn->ktf", z.conj(), np.linalg.inv(matrices), z).real
    joint = activity[..., None] / np.linalg.det(matrices).real[:, None] / forms**3
    masks, nats = spatial.expectation(spectra, spatial.Covariances.steady(means), activity)
    np.testing.assert_allclose(masks, joint / joint.sum(axis=0), atol=0.02)
    assert nats == pytest.approx(np.log(joint.sum(axis=0)).mean(), abs=0.02)


def test_the_refinement_improves_on_the_first_filters(swaying, followed, monkeypatch):
    monkeypatch.setattr("fdbss._chain.gss.separation.refine", lambda *_: None)
    unrefined = fdbss.separate(swaying.mixture, RATE).sources
    assert snr_gain(swaying, followed.sources) > snr_gain(swaying, unrefined) + 0.5
