"""People who move, take turns, outnumber the microphones and have a fan running."""

import warnings

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, resample_poly, sosfilt
from support import RATE, ROOT, best_quality, complex_normal, quality, snr_gain, write

import fdbss
from fdbss import FdbssError, FdbssWarning, Filters, stages
from fdbss._pipeline.output import pieces
from fdbss.stages.following import Bands, steered_anchors


def test_swaying_talkers_are_followed_with_no_flags(swaying, followed):
    with pytest.warns(FdbssWarning, match="people move"):
        fixed = fdbss.separate(swaying.mixture, RATE, follow=False)
    assert snr_gain(swaying, followed.sources) > max(16, snr_gain(swaying, fixed.sources) + 4)
    assert "followed" in followed.notes[0]
    assert fixed.filters.following is None
    np.testing.assert_allclose(followed.delays_ms, swaying.geometry["delays_ms"], atol=0.04)
    np.testing.assert_allclose(followed.images.sum(axis=0), swaying.mixture, atol=1e-5)
    np.testing.assert_allclose(followed.images[:, 0], followed.sources, atol=1e-4)
    assert quality(followed.images[:, 1], swaying.images[:, 1]) > 14


@pytest.mark.parametrize("movement", ["reseat", "walk"])
def test_each_keeps_one_output_wherever_they_go(movement):
    scene = fdbss.simulate(talk="turns", movement=movement, duration=40, angles=(45, 135), seed=3)
    assert snr_gain(scene, fdbss.separate(scene.mixture, RATE).sources) > 14


def test_quick_turns_are_not_taken_for_talking_at_once(monkeypatch):
    monkeypatch.setattr("fdbss._scenes.talk._TURN_SECONDS", (0.8, 1.5))
    monkeypatch.setattr("fdbss._scenes.talk._HANDOVER_SECONDS", (-0.2, 0.1))
    scene = fdbss.simulate(talk="turns", movement="sway", duration=12, rt60=0.4, snr=35)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        result, fixed = (fdbss.separate(scene.mixture, RATE, follow=f) for f in (None, False))
    assert snr_gain(scene, result.sources) > snr_gain(scene, fixed.sources) + 4


def test_still_talkers_keep_their_fixed_filters_and_gain_a_gate(taking_turns):
    gated = fdbss.separate(taking_turns.mixture, RATE)
    linear = fdbss.separate(taking_turns.mixture, RATE, follow=False)
    assert gated.filters.following is None
    np.testing.assert_array_equal(gated.filters.taps, linear.filters.taps)
    assert snr_gain(taking_turns, gated.sources) > snr_gain(taking_turns, linear.sources) + 1
    np.testing.assert_allclose(gated.sources.sum(axis=0), taking_turns.mixture[0], atol=1e-5)


@pytest.mark.parametrize(("rate", "mics"), [(8000, 2), (44100, 2), (16000, 3), (16000, 10)])
def test_any_rate_and_any_number_of_microphones(rate, mics):
    scene = fdbss.simulate(
        talk="turns", movement="sway", duration=13, sample_rate=rate, mics=mics, snr=50
    )
    result = fdbss.separate(scene.mixture * 1e-9, rate, follow=True, reference_mic=2)
    assert quality(result.sources, scene.images[:, 1]) > 13
    np.testing.assert_allclose(result.sources.sum(axis=0) * 1e9, scene.mixture[1], atol=1e-5)


def test_a_long_file_keeps_its_order_through_silence_on_any_number_of_threads(swaying, monkeypatch):
    quiet = 1e-4 * np.random.default_rng(0).standard_normal((2, 45 * RATE))
    mixture = np.hstack([swaying.mixture, quiet, 0 * quiet[:, : 9 * RATE], swaying.mixture])
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(fdbss.separate(mixture, RATE).sources)
    np.testing.assert_array_equal(*results)
    length = swaying.mixture.shape[1]
    for part in (results[0][:, :length], results[0][:, -length:]):
        assert quality(part, swaying.images[:, 0]) > 14


def test_pieces_fade_into_each_other():
    cutting, blocks = pieces.Cutting(100, 40, 20, 10), iter([np.zeros((1, 100), np.float32)])
    output = np.hstack(list(pieces.processed(blocks, cutting, lambda audio, first: audio + first)))[
        0
    ]
    assert output[[0, 39, 50, 79, 99]].tolist() == [0, 0, 20, 20, 60]
    assert np.diff(output).max() < 4.5


def test_saved_filters_repeat_the_separation(swaying, followed, tmp_path):
    followed.filters.save(tmp_path / "room.npz")
    assert np.load(tmp_path / "room.npz")["version"] == 3
    again = fdbss.apply(tmp_path / "room.npz", swaying.mixture, RATE)
    np.testing.assert_array_equal(again.sources, followed.sources)
    assert again.turns == followed.turns


def test_a_version_2_file_opens_and_still_follows():
    scene = fdbss.simulate(
        talk="turns", movement="sway", duration=14, sample_rate=4000, spacing=0.3
    )
    result = fdbss.apply(ROOT / "tests/fixtures/filters_v2.npz", scene.mixture, 4000)
    assert result.noise is not None
    assert quality(result.sources, scene.images[:, 0]) > 12


@pytest.mark.parametrize(
    "change",
    [
        {"owners": [7]},
        {"anchors": np.ones((2, 4, 9))},
        {"modelled": [0, 5]},
        {"follow_share": 2},
        {"delays_ms": [np.nan, 0]},
    ],
)
def test_a_malformed_version_2_file_is_named(tmp_path, change):
    np.savez(tmp_path / "bad.npz", **dict(np.load(ROOT / "tests/fixtures/filters_v2.npz")) | change)
    with pytest.raises(FdbssError, match="damaged"):
        Filters.load(tmp_path / "bad.npz")


def test_turns_match_the_talkers_own_energy(cli, tmp_path, swaying, followed):
    energy = np.sum(swaying.images[:, 0].reshape(2, -1, RATE // 50) ** 2, axis=2)
    level = energy / np.quantile(energy, 0.95, axis=1, keepdims=True)
    marked = np.zeros(level.shape, bool)
    for talker, start, end in followed.turns:
        marked[talker - 1, round(50 * start) : round(50 * end)] = True
    assert marked[level > 10**-2.5].mean() > 0.95
    assert marked[level < 10**-4.5].mean() < 0.03
    cli("separate", write(tmp_path / "our talk.wav", swaying.mixture), "--timeline")
    folder = tmp_path / "separated/our talk"
    rttm = [line.split() for line in (folder / "turns.rttm").read_text().splitlines()]
    labels = [line.split("\t") for line in (folder / "turns.txt").read_text().splitlines()]
    assert {(*row[:3], len(row)) for row in rttm} == {("SPEAKER", "our_talk", "1", 10)}
    expected = np.array(followed.turns)
    np.testing.assert_allclose(
        [(int(n[-1]), float(a), float(b)) for a, b, n in labels], expected, atol=0.021
    )
    np.testing.assert_allclose(
        [(int(r[7][-1]), float(r[3]), float(r[3]) + float(r[4])) for r in rttm],
        expected,
        atol=0.021,
    )


@pytest.mark.parametrize(
    ("seconds", "level", "mics"), [(0.1, 50, [0]), (0.3, 30, [0, 1]), (1, 4, [1])]
)
def test_a_burst_costs_the_rest_little(rng, seconds, level, mics):
    scene, at, length = fdbss.simulate(rt60=0.3), 4 * RATE, int(seconds * RATE)
    mixture, rest = scene.mixture.copy(), np.r_[: at - 10000, at + 28000 : 10 * RATE]
    thump = sosfilt(butter(1, 400, fs=RATE, output="sos"), rng.standard_normal((len(mics), length)))
    mixture[mics, at : at + length] += level * mixture.std() * thump / thump.std()
    clean, struck = (fdbss.separate(x, RATE) for x in (scene.mixture, mixture))
    scores = [quality(r.sources[:, rest], scene.images[:, 0, rest]) for r in (clean, struck)]
    assert scores[1] > scores[0] - 2
    assert "bursts" in struck.notes[0]
    np.testing.assert_allclose(struck.sources.sum(axis=0), mixture[0], atol=1e-4)


def test_delays_order_the_bins_where_envelopes_cannot(rng):
    hertz = np.arange(1, 513) * 7.8125
    mixing = np.exp(-2j * np.pi * hertz[:, None, None] * np.outer([0, 1], [4e-4, -4e-4]))
    demixing = np.linalg.inv(mixing)
    shuffled = np.where(rng.random((512, 1, 1)) < 0.45, demixing[:, ::-1], demixing)
    steady = rng.standard_normal((512, 2, 200)) + 1j * rng.standard_normal((512, 2, 200))
    aligned = stages.align_bins(shuffled, mixing @ steady, hertz)
    same = np.isclose(aligned, demixing).all(axis=(1, 2)).mean()
    assert max(same, 1 - same) > 0.9


def test_upper_bands_decide_a_swapped_low_band(rng):
    activity = rng.exponential(size=(1, 2, 300)) * np.ones((512, 1, 1))
    activity[:48] = activity[:48] ** 0.5 * rng.exponential(size=(2, 300)) ** 1.5
    sources = (
        rng.standard_normal((512, 2, 300)) + 1j * rng.standard_normal((512, 2, 300))
    ) * activity
    mixing = np.tile([[1, 0.5], [0.5, 1 + 0j]], (512, 1, 1))
    swapped = np.linalg.inv(mixing)
    swapped[:48] = swapped[:48, ::-1].copy()
    aligned = stages.align_bins(swapped, mixing @ sources, np.arange(512) * 6.0)
    np.testing.assert_allclose(aligned, np.linalg.inv(mixing))


def test_three_talkers_on_two_microphones(three, tmp_path):
    result = fdbss.separate(three.mixture, RATE, speakers=3)
    assert snr_gain(three, result.sources) > 18
    np.testing.assert_allclose(result.images.sum(axis=0), three.mixture, atol=1e-5)
    result.filters.save(tmp_path / "room.npz")
    np.testing.assert_array_equal(
        fdbss.apply(tmp_path / "room.npz", three.mixture, RATE).sources, result.sources
    )


@pytest.mark.parametrize("polarity", [1, -1])
def test_steered_anchors_point_at_talkers_who_share_every_frame(rng, polarity):
    bands, delays_ms = Bands(RATE), np.array([0.3, 0, -0.25])
    hertz = np.arange(bands.modelled) * RATE / bands.window
    ways = polarity * np.exp(-2j * np.pi * np.outer(delays_ms / 1000, hertz))
    owner = rng.integers(3, size=(160, len(hertz)))
    first = complex_normal(rng, *owner.shape)
    spectra = np.array([first, first * np.choose(owner, ways[:, None])], np.complex64)
    anchors = steered_anchors(spectra, np.full((3, 160), 1 / 3), delays_ms, bands)
    distinct = (hertz > 600) & (hertz < 1200)
    found = anchors[:, 2] - 1j * anchors[:, 3]
    np.testing.assert_allclose(found[:, distinct], ways[:, distinct], atol=0.05)


def test_three_at_once(voices):
    scene = fdbss.simulate(voices, angles=(35, 90, 145), spacing=0.2)
    with pytest.warns(FdbssWarning, match="Crosstalk remains"):
        assert snr_gain(scene, fdbss.separate(scene.mixture, RATE, speakers=3).sources) > 7


@pytest.mark.parametrize(
    "option", [{"follow": False}, {"preset": "paper"}, {"complete": "tdoa"}, {"scaling": "ls"}]
)
def test_options_that_need_a_square_matrix_say_so(scene, option):
    with pytest.raises(FdbssError, match="square demixing matrix"):
        fdbss.separate(scene.mixture, RATE, speakers=3, **option)


def test_talkers_are_counted_and_another_number_is_warned_of(three, swaying):
    walker = fdbss.simulate(
        talk="turns", movement="walk", angles=[70], duration=30, rt60=0.4, snr=20
    )
    for scene in (walker, swaying, three):
        result = fdbss.separate(scene.mixture, RATE, speakers="auto")
        assert len(result.sources) == len(scene.images)
        assert result.notes[0].startswith(f"Found {len(scene.images)} talker")
    with pytest.warns(FdbssWarning) as caught:
        fdbss.separate(three.mixture, RATE)
    assert any("3 talkers, not 2" in str(warning.message) for warning in caught)


def test_two_people_in_one_direction_are_told_apart_by_their_echoes():
    near, far = (
        fdbss.simulate(talk="turns", duration=40, angles=(80, 80), distance=d, rt60=0.4, seed=2)
        for d in (1, 1.8)
    )
    images = np.array([near.images[0], far.images[1]])
    result = fdbss.separate(images.sum(axis=0), RATE, speakers="auto")
    assert len(result.sources) == 2
    assert best_quality(result.sources, images[:, 0]) > 12


def test_a_head_between_the_microphones_is_not_taken_for_one_each(taking_turns):
    images, shade = np.diff(taking_turns.images), butter(4, 900, fs=RATE, output="sos")
    images[0, 1], images[1, 0] = sosfilt(shade, images[0, 1]), sosfilt(shade, images[1, 0])
    assert fdbss.separate(images.sum(axis=0), RATE).warnings == ()


def test_a_loud_sibilant_is_not_a_burst(scene, rng):
    hiss = sosfilt(butter(8, 3800, "high", fs=RATE, output="sos"), rng.standard_normal(2400))
    mixture = scene.mixture.copy()
    mixture[:, 3 * RATE :][:, :2400] = 8 * mixture.std() * hiss / hiss.std()
    assert not any("bursts" in note for note in fdbss.separate(mixture, RATE).notes)


def test_still_talkers_in_a_live_room_do_better_than_on_fixed_filters():
    scene = fdbss.simulate(talk="turns", duration=30, rt60=0.7, snr=22, seed=1)
    blended = fdbss.separate(scene.mixture, RATE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        fixed = fdbss.separate(scene.mixture, RATE, follow=False)
    assert snr_gain(scene, blended.sources) > snr_gain(scene, fixed.sources) + 0.5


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
