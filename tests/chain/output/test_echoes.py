"""Late reverberation, and noise that changes."""

import numpy as np
import pytest
import soundfile
from harness.live_rooms import in_a_room
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, resample_poly, sosfilt
from support import RATE, ROOT, complex_normal, files_in, quality, snr_gain, write

import fdbss
from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.wpe import predict_late

VOICES = sorted((ROOT / "fdbss/voices").iterdir())


def error_db(wanted, found):
    orders = (
        np.sum((wanted - x) ** 2, axis=1) / np.sum(wanted**2, axis=1) for x in (found, found[::-1])
    )
    return min(10 * np.log10(errors).mean() for errors in orders)


@given(st.integers(1, 3), st.integers(1, 4), st.integers(1, 3), st.integers(1, 3))
def test_prediction_is_weighted_least_squares(channels, taps, delay, blocks):
    rng, frames = np.random.default_rng(taps), 60
    spectra = complex_normal(rng, 2, channels, blocks * frames)
    weights = rng.uniform(0.1, 2, (2, blocks * frames))
    kernel, single = rng.uniform(0.2, 1, (blocks, blocks)), spectra.astype(np.complex64)
    found = predict_late(
        single, single[:, :1], weights.astype("f4"), delay, taps, kernel.astype("f4")
    )
    for x, w, late in zip(spectra, weights, found[:, 0], strict=True):
        past = np.vstack([np.pad(x, ((0, 0), (delay + k, 0)))[:, : len(w)] for k in range(taps)]).T
        for block, row in enumerate(kernel):
            root = np.sqrt(w * np.repeat(row, frames))
            own = slice(block * frames, (block + 1) * frames)
            best = np.linalg.lstsq(past * root[:, None], x[0] * root, rcond=None)[0]
            np.testing.assert_allclose(late[own], past[own] @ best, atol=2e-3)


@given(st.integers(1, 9000), st.sampled_from([0, 1e-20, 1, 1e15]), st.sampled_from([4000, 44100]))
def test_any_length_and_level_gives_a_finite_echo(samples, level, rate):
    audio = np.float32(level * np.random.default_rng(samples).standard_normal((2, samples)))
    late = late_reverberation(audio, audio, rate)
    assert late.shape == audio.shape
    assert np.abs(late).max() <= 3 * np.abs(audio).max()


@pytest.fixture(scope="module")
def hall():
    return in_a_room(VOICES, 0, 0.9, seconds=20)


def test_talkers_come_closer_and_all_still_sums_to_the_microphone(cli, tmp_path, hall):
    plain, result = (fdbss.separate(hall.mixture, RATE, dereverb=d) for d in (None, True))
    assert plain.reverb is None
    assert error_db(hall.wanted, result.sources) < error_db(hall.wanted, plain.sources) - 3
    np.testing.assert_allclose(
        result.sources.sum(axis=0) + result.reverb, hall.mixture[0], atol=1e-5
    )
    np.testing.assert_allclose(result.images[:, 0], result.sources, atol=1e-3)
    take = write(tmp_path / "in.wav", hall.mixture)
    cli("separate", take, "--dereverb", "--denoise", "--save-filters", "f.npz", "--report")
    assert "Reverberation" in (tmp_path / "separated/in/report.html").read_text()
    cli("apply", "f.npz", take, "-o", "again")
    names = files_in(tmp_path / "again/in")
    assert names == ["noise.wav", "reverb.wav", "source_1.wav", "source_2.wav"]
    total = sum(soundfile.read(tmp_path / "again/in" / name)[0] for name in names)
    np.testing.assert_allclose(total, hall.mixture[0], atol=1e-5)


@pytest.mark.parametrize(("rate", "mics", "seconds"), [(8000, 2, 70), (44100, 5, 12)])
def test_one_voice_at_any_rate_and_across_chunks(rate, mics, seconds):
    scene = in_a_room(VOICES, 1, 0.8, talkers=1, mics=mics, seconds=seconds)
    mixture, wanted = (resample_poly(x, rate, RATE, axis=1) for x in (scene.mixture, scene.wanted))
    found = fdbss.separate(mixture, rate, speakers=1, dereverb=True).sources
    for part in np.array_split(np.arange(wanted.shape[1]), seconds // 4):
        assert (
            error_db(wanted[:, part], found[:, part])
            < error_db(wanted[:, part], mixture[:1, part]) - 2
        )


def test_dry_speech_is_left_nearly_alone():
    dry = fdbss.simulate(order=0, angles=[60], duration=20, talk="turns", snr=60).mixture
    assert error_db(dry[:1], fdbss.separate(dry, RATE, speakers=1, dereverb=True).sources) < -35


def test_debleed_takes_each_tracks_echo_out(cli, tmp_path, hall):
    sides = np.array([in_a_room(VOICES[k:][:1], k, 0.7, talkers=1, seconds=15) for k in (0, 1)])
    tracks, wanted = np.array([s.mixture[0] for s in sides]), np.vstack([s.wanted for s in sides])
    tracks[0, 8 * RATE :] = wanted[0, 8 * RATE :] = tracks[1, : 7 * RATE] = wanted[
        1, : 7 * RATE
    ] = 0
    result = fdbss.debleed(tracks, RATE, dereverb=True)
    assert error_db(wanted, result.tracks) < error_db(wanted, tracks) - 1.5
    np.testing.assert_allclose(result.tracks + result.reverb, tracks, atol=1e-6)
    cli("debleed", write(tmp_path / "in.wav", tracks), "--dereverb", "--denoise", "--report")
    assert files_in(tmp_path / "cleaned") == ["in.wav", "noise.wav", "report.html", "reverb.wav"]


def test_noise_that_swells_is_taken_out_and_is_nobody(swaying, rng):
    time = np.arange(swaying.mixture.shape[1]) / RATE
    rumble = sosfilt(
        butter(1, 600, fs=RATE, output="sos"), rng.standard_normal(swaying.mixture.shape)
    )
    noise = rumble * (1 + 0.6 * np.sin(2 * np.pi * time / 2.3))
    mixture = (
        np.pad(swaying.mixture, ((0, 0), (4 * RATE, 0)))[:, : len(time)]
        + 0.3 * noise * swaying.mixture.std() / noise.std()
    )
    scene = fdbss.Scene(
        mixture, np.pad(swaying.images, ((0, 0), (0, 0), (4 * RATE, 0)))[..., : len(time)], RATE, {}
    )
    plain, result = (
        fdbss.separate(mixture, RATE, speakers="auto", denoise=d) for d in (False, True)
    )
    assert snr_gain(scene, result.sources) > snr_gain(scene, plain.sources) + 3
    opening = slice(7 * RATE // 2)
    assert quality([result.noise[opening]], mixture[:1, opening]) > 5
    assert result.turns[0].start > 3.8
