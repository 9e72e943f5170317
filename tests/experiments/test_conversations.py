import json

import numpy as np
import pyroomacoustics as pra
import pytest
import soundfile
from scipy.signal import periodogram
from support import RATE, write

import fdbss
from fdbss._scenes import movement, rooms


def test_mirror_images_match_pyroomacoustics(rng):
    room = rooms.random_room(rng, order=3)
    ours = movement.MirrorImages(room, RATE, rng).responses(room.talkers[0])
    theirs = room.responses(RATE)[0, :, pra.constants.get("frac_delay_length") // 2 :]
    band = slice(100, 1500)
    spectra = [np.fft.rfft(responses, 4096)[:, band].ravel() for responses in (ours, theirs)]
    assert abs(np.vdot(*spectra)) / np.prod(np.linalg.norm(spectra, axis=1)) > 0.99


def test_paths_move_as_described(rng):
    room = rooms.arrange(
        (8, 7, 3), rng, mics=2, spacing=0.1, angles=(40, 140), distance=1, absorption=0.5, order=1
    )
    sway, reseat, walk = (
        movement.paths(room, kind, 600, rng) for kind in ("sway", "reseat", "walk")
    )
    np.testing.assert_allclose(sway.std(axis=1)[:, :2], 0.03, rtol=0.25)
    assert [len(np.unique(path, axis=0)) for path in reseat] == [2, 2]
    angles = np.degrees(np.angle((walk - room.microphones.mean(axis=0)) @ [-1, 1j, 0]))
    np.testing.assert_allclose(np.ptp(angles, axis=1), [60, 0], atol=0.1)


def test_talkers_sound_in_their_turns_only(swaying):
    seconds = np.arange(swaying.mixture.shape[1]) / RATE
    for number, image in enumerate(swaying.images[:, 0], 1):
        own = [
            (seconds > a) & (seconds < b + 0.6)
            for k, a, b in swaying.geometry["turns"]
            if k == number
        ]
        assert np.sum(image[~np.any(own, axis=0)] ** 2) < 1e-6 * np.sum(image**2)
    noise = swaying.mixture[0] - swaying.images[:, 0].sum(axis=0)
    assert 20 * np.log10(swaying.mixture[0].std() / noise.std()) == pytest.approx(45, abs=0.1)


def test_recorders_are_written(cli, tmp_path):
    assert (
        cli(
            "simulate", "--talk", "turns", "--close-mics", "--drift-ppm", 500, "--duration", 8
        ).status
        == 0
    )
    late = json.loads((tmp_path / "scene/scene.json").read_text())["late_seconds"][1]
    frames = soundfile.info(tmp_path / "scene/recorder_2.wav").frames
    assert frames == pytest.approx((8 - late) * RATE * 1.0005, abs=1)
    with pytest.raises(fdbss.FdbssError, match="sway"):
        fdbss.simulate(movement="dance")


def test_a_voices_faint_rumble_stays_faint(tmp_path, voices):
    voice = soundfile.read(voices[0])[0]
    rumble = 0.1 * voice.std() * np.sin(2 * np.pi * 3 * np.arange(len(voice)) / RATE)
    speech = write(tmp_path / "rumbling.wav", voice + rumble)
    scene = fdbss.simulate(speech, angles=[60], movement="sway", rt60=0.5, duration=4)
    hertz, power = periodogram(scene.mixture[0], RATE)
    assert power[hertz < 10].sum() < 0.01 * power.sum()
