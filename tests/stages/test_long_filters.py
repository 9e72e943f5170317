import numpy as np
import pytest
from support import RATE, quality

from fdbss import stages
from fdbss._chain.idt import lengthening as _lengthening
from fdbss._chain.idt import polishing as _polishing


@pytest.fixture(scope="module")
def long(scene):
    spectra = stages.stft(scene.mixture, 8192, 2048)
    return spectra, stages.spatial_covariance(spectra), RATE


def outputs(demixing, long, samples):
    rows = stages.image_transforms(demixing, long[1], "inv")[:, :, 0]
    return stages.istft(rows @ long[0], 2048, samples)


def test_lengthening_in_pieces_leaves_no_seam(truth, monkeypatch):
    whole = _lengthening._sharpened(truth, 768)
    monkeypatch.setattr(_lengthening, "_CHUNK_VALUES", 5000)
    np.testing.assert_allclose(_lengthening._sharpened(truth, 768), whole, atol=1e-5)


def test_lengthening_then_polishing_improve_a_leaky_estimate(truth, long):
    leaky = np.array([[0.75, 0.25], [0.25, 0.75]], np.float32) @ truth
    lengthened = stages.lengthen_filters(leaky, *long)
    polished = stages.polish_filters(lengthened, *long)
    first, second = (
        quality(outputs(w, long, truth.shape[1]), truth) for w in (lengthened, polished)
    )
    assert quality(leaky, truth) + 5 < first < second - 1


def test_polished_images_favour_a_quiet_talker_and_keep_their_sum(scene):
    images = scene.images * np.array([1, 0.15], np.float32)[:, None, None]
    truth, spectra = images[:, 0], stages.stft(images.sum(axis=0), 8192, 2048)
    long = spectra, stages.spatial_covariance(spectra), RATE
    before = stages.image_transforms(stages.lengthen_filters(truth, *long), long[1], "inv")
    after = stages.polish_images(before, *long)
    first, second = (
        stages.istft(t[:, :, 0] @ spectra, 2048, truth.shape[1]) for t in (before, after)
    )
    assert quality(second, truth) > quality(first, truth) + 1
    np.testing.assert_allclose(second.sum(axis=0), truth.sum(axis=0), atol=1e-5)
    np.testing.assert_array_equal(after[:, :, 1], before[:, :, 1])


@pytest.mark.parametrize("level", [1e-9, 1e9])
def test_polishing_ignores_level(truth, long, level):
    start = stages.lengthen_filters(truth, *long)
    spectra, covariance, rate = long
    scaled = stages.polish_filters(start, spectra * level, covariance * level**2, rate)
    np.testing.assert_allclose(scaled, stages.polish_filters(start, *long), rtol=0.01, atol=0.01)


def test_conjugate_gradients_reach_the_dense_least_squares_solution(rng):
    spectra = stages.stft(rng.standard_normal((1, 600)), 32, 8)
    band = _polishing._Band(spectra, stages.spatial_covariance(spectra), 250, 0)
    target = band.to_short(stages.stft(rng.standard_normal((1, 600)), 32, 8))
    # DC and Nyquist stand for themselves alone, and every other bin for two.
    weights = rng.uniform(0.2, 1, target.shape)
    weights[[0, -1]] = 0
    free = np.arange(1, 16)
    basis = [np.eye(17)[f][:, None, None] * part for f in free for part in (1, 1j)]
    columns = np.array([(weights**0.5 * band.to_short(g * spectra)).ravel() for g in basis]).T
    wanted = (weights**0.5 * target).ravel()
    stacked = np.vstack([columns.real, columns.imag]), np.concatenate([wanted.real, wanted.imag])
    expected = np.linalg.lstsq(*stacked)[0].view(complex)
    scaling = np.isin(np.arange(17), free)[:, None, None] * 1.0
    found = _polishing._descend(band, spectra, weights * target, lambda d: weights * d, scaling, 60)
    np.testing.assert_allclose(found[free, 0, 0], expected, atol=1e-6)
