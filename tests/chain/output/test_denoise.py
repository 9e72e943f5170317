"""Taking out the background."""

import warnings

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, resample_poly, sosfilt
from support import RATE, best_quality, quality, snr_gain, write

import fdbss
from fdbss import FdbssWarning


def noise_of(kind, rng, samples):
    time = np.arange(samples) / RATE
    hiss = sosfilt(butter(1, 500, fs=RATE, output="sos"), rng.standard_normal((2, samples)))
    return {
        "hiss": hiss,
        "from one direction": np.array([hiss[0], hiss[0] + 0.1 * hiss[1]]),
        "mains hum": np.outer(
            [1, 0.8], sum(np.sin(2 * np.pi * 50 * n * time) / n for n in (1, 2, 3, 5))
        ),
        "switched on": hiss * np.where(time > time[-1] / 2, 1, 0.1),
    }[kind]


@pytest.mark.parametrize("kind", ["hiss", "from one direction", "mains hum", "switched on"])
def test_denoise_moves_the_noise_to_its_own_output(swaying, rng, kind):
    noise = noise_of(kind, rng, swaying.mixture.shape[1])
    mixture = swaying.mixture + noise * 0.4 * swaying.mixture.std() / noise.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        plain, result = (fdbss.separate(mixture, RATE, denoise=d) for d in (False, True))
    assert plain.noise is None
    assert snr_gain(swaying, result.sources) > snr_gain(swaying, plain.sources) + 2.5
    np.testing.assert_allclose(result.sources.sum(axis=0) + result.noise, mixture[0], atol=1e-5)


def test_denoise_costs_a_clean_recording_little(swaying, followed, scene, truth, clean_quality):
    denoised = fdbss.separate(swaying.mixture, RATE, denoise=True).sources
    assert snr_gain(swaying, denoised) > snr_gain(swaying, followed.sources) - 0.5
    assert (
        best_quality(fdbss.separate(scene.mixture, RATE, denoise=True).sources, truth)
        > clean_quality - 0.5
    )


def test_one_talker_can_be_denoised_at_a_high_rate(cli, tmp_path, swaying, rng):
    voice = resample_poly(swaying.images[0, :, : 15 * RATE], 3, 1, axis=1)
    mixture = voice + 0.3 * voice.std() * rng.standard_normal(voice.shape)
    assert (
        cli(
            "separate",
            write(tmp_path / "in.wav", mixture, 48000),
            "--speakers",
            1,
            "--denoise",
            "--report",
        ).status
        == 0
    )
    talker, noise = (
        soundfile.read(tmp_path / f"separated/in/{n}.wav")[0] for n in ("source_1", "noise")
    )
    assert quality([talker], voice[:1]) > quality(mixture[:1], voice[:1]) + 8
    np.testing.assert_allclose(talker + noise, mixture[0], atol=1e-5)


def test_a_users_noise_file_is_not_taken_for_a_result(cli, mix, tmp_path):
    (tmp_path / "out/mix").mkdir(parents=True)
    (tmp_path / "out/mix/noise.wav").write_text("mine")
    cli("separate", mix, "-o", "out", "--denoise").refused("noise.wav already exists")
    assert cli("separate", mix, "-o", "out").status == 0
    assert (tmp_path / "out/mix/noise.wav").read_text() == "mine"
