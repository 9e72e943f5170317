"""The compiled core against the NumPy path, and both against plain float64 versions."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RATE, ROOT, bursts, complex_normal, lacking, quality

import fdbss
from fdbss import stages
from fdbss._numerics import algebra, core, spatial
from fdbss._numerics.fourier import Framing

BUILT = core.kernels
needs_core = pytest.mark.skipif(
    BUILT is None and not os.environ.get("CI"), reason="The compiled core is not built."
)


@pytest.fixture(params=["numpy", "baseline", "widest"])
def path(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(core, "kernels", None)
        yield
        return
    if BUILT is None:
        lacking("The compiled core is not built.")
    monkeypatch.setattr(core, "wide", BUILT.choose(request.param == "widest") == "AVX2")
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
    audio = rng.standard_normal((channels, samples), np.float32)
    frames = framing.frames_for(samples)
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


def mixture(mics, talkers, bins, blocks=3, length=2):
    """Spectra, covariances that leave talkers out, and all for each (talker, frame, bin)."""
    rng = np.random.default_rng([mics, talkers, bins])
    spectra = complex_normal(rng, mics, blocks * length, bins).astype(np.complex64)
    vectors = complex_normal(rng, mics, 2 * mics, talkers, blocks, bins)
    matrices = np.einsum("inkbf,jnkbf->kbfij", vectors, vectors.conj())
    matrices *= mics / np.trace(matrices, axis1=3, axis2=4).real[..., None, None]
    matrices = np.repeat(matrices + spatial.LOADING * np.eye(mics), length, axis=1)
    active = rng.random((talkers, blocks)) < [2, 0.5, 0]
    active[rng.integers(talkers)] = True
    covariances = spatial.Covariances(active, spatial.pack(vectors).sum(axis=0)[active])
    return rng, spectra, covariances, matrices


SIZES = given(st.integers(1, 8), st.integers(1, 8), st.integers(6, 25))


@pytest.mark.parametrize("floors", [1, 3])
@SIZES
def test_a_round_follows_its_equations(path, floors, mics, talkers, bins):
    rng, spectra, model, matrices = mixture(mics, talkers, bins)
    priors, frame_weights = rng.random((2, talkers, 6)) + 0.01
    floor = rng.random((floors, bins))
    found = spatial.mixture_round(spectra, model, priors, frame_weights, floor, variances=True)
    energy = np.sum(abs(spectra) ** 2, axis=0)
    unit = spectra / np.sqrt(energy)
    form = np.einsum("itf,ktfij,jtf->ktf", unit.conj(), np.linalg.inv(matrices), unit).real
    share = (priors * model.active.repeat(2, 1))[..., None] / (
        np.linalg.det(matrices).real * form**mics
    )
    share /= share.sum(axis=0)
    audible = energy / (energy + floor.repeat(6 // floors, 0))
    weights = frame_weights[..., None] * share**2 * audible / form
    sums = np.einsum("ktf,itf,jtf->ktfij", weights, unit, unit.conj())
    sums = sums.reshape(talkers, 3, 2, bins, mics, mics).sum(axis=2)
    np.testing.assert_allclose(spatial.unpack(found.sums), sums[model.active], atol=2e-4)
    np.testing.assert_allclose(found.shares, np.sum(share * audible * energy**0.5, 2), atol=1e-3)
    np.testing.assert_allclose(found.variances, share * form * energy / mics, atol=1e-3)
    again = spatial.mixture_round(spectra, model, 0 * priors, frame_weights, floor, given=share / 2)
    np.testing.assert_allclose(again.sums, found.sums / 4, atol=2e-4)


@pytest.mark.parametrize("noise_power", [0, 0.3])
@SIZES
def test_the_wiener_filter_follows_its_equations(path, noise_power, mics, talkers, bins):
    rng, spectra, model, matrices = mixture(mics, talkers, bins)
    variances = rng.random((talkers, 6, bins)) + 0.01
    steady = spatial.normalised(spatial.pack(complex_normal(rng, mics, 9, 3, bins)).sum(axis=0))
    wanted = np.array([(k, m) for k in range(talkers + 1) for m in range(mics)])
    noise = noise_power * steady if noise_power else None
    images = spatial.wiener(spectra, model, variances, wanted, noise=noise, steps=1)
    matrices = np.concatenate([matrices, spatial.unpack(steady).repeat(2, 0)[None]])
    powers = np.concatenate(
        [variances * model.active.repeat(2, 1)[..., None], np.full((1, 6, bins), noise_power)]
    )
    for update in (True, False):
        inverse = np.linalg.inv(np.einsum("ktf,ktfij->tfij", powers, matrices))
        solved = np.einsum("tfij,jtf->itf", inverse, spectra)
        if update:
            seen = np.einsum("itf,ktfij,jtf->ktf", solved.conj(), matrices, solved).real
            powers[:-1] *= np.sqrt(seen / np.einsum("tfij,ktfji->ktf", inverse, matrices).real)[:-1]
    expected = np.einsum("ktf,ktfij,jtf->kitf", powers, matrices, solved)
    np.testing.assert_allclose(images.reshape(expected.shape), expected, atol=3e-3)
    np.testing.assert_allclose(images.reshape(expected.shape).sum(axis=0), spectra, atol=1e-3)


@given(st.integers(1, 5), st.integers(1, 3), st.integers(6, 25))
def test_whitened_covariances_and_powers_follow_their_equations(path, mics, frames, bins):
    rng, spectra, *_ = mixture(mics, 1, bins)
    weights, whitener = rng.random((6, bins)), np.tril(complex_normal(rng, bins, mics, mics))
    white = np.einsum("fij,jtf->tfi", whitener, spectra)
    white /= np.linalg.norm(white, axis=2, keepdims=True)
    terms = (white[..., None] * white[:, :, None].conj() - np.eye(mics) / mics) * weights[
        ..., None, None
    ]
    sums, totals = (x.reshape(-1, frames, *x.shape[1:]).sum(axis=1) for x in (terms, weights))
    expected = sums / (totals + 0.5)[..., None, None] * np.where(np.eye(mics), 1, 2**0.5)
    found = spatial.whitened_covariances(spectra, weights, whitener, frames)
    np.testing.assert_allclose(spatial.unpack(found), expected, atol=1e-4)
    np.testing.assert_allclose(
        algebra.total_power(spectra), np.sum(abs(spectra) ** 2, 0), rtol=1e-5
    )


@needs_core
@pytest.mark.parametrize("path", ["baseline", "widest"], indirect=True)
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


@needs_core
def test_a_whole_separation_differs_between_the_paths_by_rounding_alone(
    swaying, followed, monkeypatch
):
    monkeypatch.setattr(core, "kernels", None)
    assert 45 < quality(fdbss.separate(swaying.mixture, RATE).sources, followed.sources) < 140


@pytest.mark.skipif(not core.wide, reason="Only the AVX2 core has an FFT.")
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


@needs_core
def test_the_boundary_refuses_a_row_that_is_not_there():
    spectra = np.ones((2, 2, 8), "c8")
    packed = np.ones((1, 4, 8), "f4")
    wanted = np.zeros((1, 2), "i")
    rest = (0.0, np.ones((1, 2, 8), "f4"), None, 0, wanted, images := np.zeros((1, 2, 8), "c8"))
    BUILT.wiener(spectra, packed, np.zeros((1, 1), "i"), *rest)
    assert (images == 1).all()
    with pytest.raises(ValueError, match="unsuitable rows"):
        BUILT.wiener(spectra, packed, np.ones((1, 1), "i"), *rest)


def test_version_says_which_path_runs():
    def version(setting):
        words = [sys.executable, "-m", "fdbss", "--version"]
        return subprocess.check_output(words, text=True, env=os.environ | {core.SWITCH: setting})

    assert "NumPy path" in version("numpy")
    assert ("compiled core" in version("")) == (BUILT is not None)


def test_clang_builds_the_core_without_a_warning_and_it_passes_these_tests(tmp_path):
    if not shutil.which("clang"):
        lacking("Install Clang.")
    for name in ("fdbss", "tests"):
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so", "*.pyc")
        )
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    environment = os.environ | {"CC": "clang", "CFLAGS": "-Werror", "CI": "true", "PYTHONPATH": ""}
    for words in (
        "setup.py build_ext --inplace",
        "-m pytest -qx tests/numerics/test_core.py -k widest",
    ):
        ran = subprocess.run(
            [sys.executable, *words.split()],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
        assert list(tmp_path.glob("fdbss/_numerics/_core*")), ran.stderr
