import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import ShortTimeFFT, fftconvolve, get_window
from support import complex_normal

from fdbss import FdbssError, stages


@pytest.mark.parametrize(("window", "hop"), [(1024, 128), (256, 64), (96, 48), (100, 30)])
@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-10), ("f4", 1e-4)])
def test_stft_matches_scipy(rng, window, hop, dtype, tolerance):
    audio = rng.standard_normal((2, 5003)).astype(dtype)
    oracle = ShortTimeFFT(get_window("hann", window), hop, 1, phase_shift=None)
    expected = oracle.stft(audio.astype(float)).swapaxes(0, 1)
    spectra = stages.stft(audio, window, hop)
    assert spectra.real.dtype == dtype
    np.testing.assert_allclose(spectra, expected, atol=tolerance)


def test_istft_of_altered_spectra_matches_scipy(rng):
    spectra = stages.stft(rng.standard_normal((1, 3000)), 256, 64) * complex_normal(rng, 129, 1, 1)
    oracle = ShortTimeFFT(get_window("hann", 256), 64, 1, phase_shift=None)
    expected = oracle.istft(spectra[:, 0], k1=3000)
    np.testing.assert_allclose(stages.istft(spectra, 64, 3000)[0], expected, atol=1e-10)


@given(st.integers(1, 3000), st.integers(8, 200), st.floats(0, 1))
def test_reconstruction_is_exact_at_any_length(samples, half_window, hop_share):
    audio = np.random.default_rng(samples).standard_normal((2, samples))
    hop = max(1, int(half_window * hop_share))
    restored = stages.istft(stages.stft(audio, 2 * half_window, hop), hop, samples)
    np.testing.assert_allclose(restored, audio, atol=1e-10)


@pytest.mark.parametrize(
    ("window", "hop", "cause"), [(255, 64, "even"), (256, 129, "hop"), (4, 1, "window")]
)
def test_bad_framing_is_named(window, hop, cause):
    with pytest.raises(FdbssError, match=cause):
        stages.stft(np.zeros((2, 1000)), window, hop)


@given(st.integers(1, 60000), st.integers(1, 9000))
def test_convolve_matches_scipy(samples, length):
    rng = np.random.default_rng(length)
    taps, audio = rng.standard_normal((3, 2, length)), rng.standard_normal((2, samples))
    expected = fftconvolve(taps, audio[None], axes=2).sum(axis=1)[:, length // 2 :][:, :samples]
    np.testing.assert_allclose(stages.convolve(taps, audio), expected, atol=2e-5 * length**0.5)


def test_impulse_responses_do_what_multiplying_spectra_does(rng):
    audio, transforms = rng.standard_normal((2, 8000)), complex_normal(rng, 129, 2, 2)
    expected = stages.istft(transforms @ stages.stft(audio, 256, 8), 8, 8000)
    filtered = stages.convolve(stages.impulse_responses(transforms, 8), audio)
    np.testing.assert_allclose(filtered, expected, atol=1e-3)


def test_active_bins_are_the_loudest_at_the_reference(rng):
    spectra = complex_normal(rng, 200, 2, 30) * rng.exponential(size=(200, 2, 1))
    active = stages.active_bins(spectra, 35, reference=1)
    magnitude = np.abs(spectra[:, 1]).mean(axis=1)
    assert active.tolist() == np.flatnonzero(magnitude >= np.sort(magnitude)[-70]).tolist()
