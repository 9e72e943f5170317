"""The compiled core against the NumPy path, and both against plain float64 versions."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RATE, bursts, complex_normal, quality

import fdbss
from fdbss import stages
from fdbss._numerics import core, spatial
from fdbss._numerics.fourier import Framing

BUILT = core.kernels


@pytest.fixture(params=["numpy", "baseline", "widest"])
def path(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(core, "kernels", None)
        yield
        return
    if BUILT is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("The compiled core is not built.")
    monkeypatch.setattr(core, "wide", True)
    BUILT.choose(request.param == "widest")
    yield
    BUILT.choose(True)


@given(
    st.sampled_from([16, 24, 40, 56, 120, 200, 360, 1024]),
    st.integers(1, 3),
    st.integers(1, 1500),
    st.floats(0.05, 1),
    st.floats(0.01, 1),
    st.booleans(),
)
def test_transforms_match_a_loop_over_frames(path, window, channels, samples, step, kept, by_frame):
    rng = np.random.default_rng(samples)
    hop, lead, bins = max(1, int(step * window)), window // 3, 1 + int(kept * window / 2)
    framing = Framing(rng.random(window), rng.random(window), hop, lead, by_frame)
    audio, frames = (
        rng.standard_normal((channels, samples), np.float32),
        framing.frames_for(samples),
    )
    padded, summed = np.zeros((2, channels, frames * hop + window + samples))
    padded[:, lead : lead + samples] = audio
    starts = range(0, frames * hop, hop)
    expected = np.stack(
        [np.fft.rfft(padded[:, s : s + window] * framing.taper)[:, :bins] for s in starts], 1
    )
    spectra = framing.forward(audio, frames, bins)
    np.testing.assert_allclose(
        spectra if by_frame else spectra.transpose(1, 2, 0), expected, atol=1e-4
    )
    for start, frame in zip(starts, expected.swapaxes(0, 1), strict=True):
        summed[:, start : start + window] += np.fft.irfft(frame, window) * framing.dual
    np.testing.assert_allclose(
        framing.back(spectra, samples), summed[:, lead : lead + samples], atol=1e-4
    )


def mixture(mics, talkers, bins, blocks=2, length=3):
    """Spectra, packed covariances, and those as matrices for every (talker, frame, bin)."""
    rng = np.random.default_rng([mics, talkers, bins])
    spectra = complex_normal(rng, mics, blocks * length, bins).astype(np.complex64)
    vectors = complex_normal(rng, mics, 2 * mics, talkers, blocks, bins)
    matrices = np.einsum("inkbf,jnkbf->kbfij", vectors, vectors.conj())
    matrices *= mics / np.trace(matrices, axis1=3, axis2=4).real[..., None, None]
    matrices = np.repeat(matrices + spatial.LOADING * np.eye(mics), length, axis=1)
    return rng, spectra, spatial.pack(vectors).sum(axis=0), matrices


SIZES = given(st.integers(1, 8), st.integers(1, 8), st.integers(1, 19))


@SIZES
def test_a_round_follows_its_equations(path, mics, talkers, bins):
    rng, spectra, packed, matrices = mixture(mics, talkers, bins)
    priors, teaching = rng.random((2, talkers, 6)) + 0.01
    floor = rng.random(bins)
    found = spatial.mixture_round(spectra, packed, priors, teaching, floor, variances=True)
    energy = np.sum(abs(spectra) ** 2, axis=0)
    unit = spectra / np.sqrt(energy)
    form = np.einsum("itf,ktfij,jtf->ktf", unit.conj(), np.linalg.inv(matrices), unit).real
    share = priors[..., None] / (np.linalg.det(matrices).real * form**mics)
    share /= share.sum(axis=0)
    audible = energy / (energy + floor)
    weights = teaching[..., None] * share**2 * audible / form
    sums = np.einsum("ktf,itf,jtf->ktfij", weights, unit, unit.conj())
    sums = sums.reshape(talkers, 2, 3, bins, mics, mics).sum(axis=2)
    np.testing.assert_allclose(spatial.unpack(found.sums), sums, atol=2e-4)
    np.testing.assert_allclose(found.shares, np.sum(share * audible * energy**0.5, 2), atol=1e-3)
    np.testing.assert_allclose(found.variances, share * form * energy / mics, atol=1e-3)
    again = spatial.mixture_round(spectra, packed, 0 * priors, teaching, floor, given=share)
    np.testing.assert_allclose(again.sums, found.sums, atol=2e-4)


@SIZES
def test_the_wiener_filter_follows_its_equations(path, mics, talkers, bins):
    rng, spectra, packed, matrices = mixture(mics, talkers + 1, bins)
    variances = rng.random((talkers, 6, bins)) + 0.01
    noise = 0.3 * spatial.normalised(packed[-1])
    wanted = np.array([(k, m) for k in range(talkers + 1) for m in range(mics)])
    images = spatial.wiener(spectra, packed[:-1], variances, wanted, noise=noise, steps=1)
    powers = np.concatenate([variances, np.full((1, 6, bins), 0.3)])
    for update in (True, False):
        inverse = np.linalg.inv(np.einsum("ktf,ktfij->tfij", powers, matrices))
        solved = np.einsum("tfij,jtf->itf", inverse, spectra)
        if update:
            seen = np.einsum("itf,ktfij,jtf->ktf", solved.conj(), matrices, solved).real
            powers[:-1] *= np.sqrt(seen / np.einsum("tfij,ktfji->ktf", inverse, matrices).real)[:-1]
    expected = np.einsum("ktf,ktfij,jtf->kitf", powers, matrices, solved)
    np.testing.assert_allclose(images.reshape(expected.shape), expected, atol=2e-3)
    np.testing.assert_allclose(expected.sum(axis=0), spectra, atol=1e-6)


@given(st.integers(1, 70), st.integers(2, 3), st.integers(20, 99))
def test_iterations_match_the_numpy_path(path, monkeypatch, bins, sources, frames):
    rng = np.random.default_rng(bins)
    spectra = complex_normal(rng, bins, sources, sources) @ bursts(rng, bins, sources, frames)

    def run():
        fit = stages.natural_gradient_iva(spectra, iterations=6)
        refined = stages.refine_locally(fit.demixing, spectra, neighbours=5, iterations=1)
        return fit.demixing, fit.loss, abs(refined) / abs(refined).max()

    found = run()
    with monkeypatch.context() as patch:
        patch.setattr(core, "kernels", None)
        for ours, theirs, tolerance in zip(found, run(), (1e-4, 1e-4, 2e-2), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=tolerance)


def test_a_whole_separation_scores_alike_on_both_paths(swaying, followed, monkeypatch):
    monkeypatch.setattr(core, "kernels", None)
    plain, truth = fdbss.separate(swaying.mixture, RATE).sources, swaying.images[:, 0]
    assert quality(plain, truth) == pytest.approx(quality(followed.sources, truth), abs=0.1)


@pytest.mark.skipif(BUILT is None, reason="The compiled core is not built.")
@pytest.mark.parametrize(
    "change",
    [
        {0: np.zeros((2, 64))},
        {0: np.zeros((2, 128), "f4")[:, ::2]},
        {0: np.zeros((3, 64), "f4")},
        {1: np.zeros((2, 3, 10), "c8")},
        {1: np.broadcast_to(np.zeros((2, 3, 9), "c8"), (2, 3, 9))},
        {2: np.ones(56, "f4"), 3: np.ones(56, "c8")},
        {3: np.ones(8, "c8")},
        {4: 0},
    ],
)
def test_the_boundary_refuses_unsuitable_arrays(change):
    good = [
        np.zeros((2, 64), "f4"),
        np.zeros((2, 3, 9), "c8"),
        np.ones(16, "f4"),
        np.ones(16, "c8"),
        8,
        0,
        True,
        False,
    ]
    BUILT.fourier(*good)
    with pytest.raises(ValueError, match=r"unsuitable|contiguous|read-only"):
        BUILT.fourier(*(dict(enumerate(good)) | change).values())


def test_version_says_which_path_runs():
    def version(setting):
        words = [sys.executable, "-m", "fdbss", "--version"]
        return subprocess.check_output(words, text=True, env=os.environ | {core.SWITCH: setting})

    assert "NumPy path" in version("numpy")
    assert ("compiled core" in version("")) == (BUILT is not None)
