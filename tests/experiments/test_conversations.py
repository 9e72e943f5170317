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


@pytest.mark.parametrize(
    ("rig", "gains"),
    [
        ("xy", [0.5 + 0.5 * np.cos(np.radians(30 - axis)) for axis in (45, 135)]),
        ("ms", [0.75, np.sqrt(0.75)]),
        ("ambisonic", [1, np.sqrt(0.75), 0, 0.5]),
    ],
)
def test_capsules_at_one_point_differ_by_their_patterns_alone(rig, gains):
    scene = fdbss.simulate(rig=rig, angles=[30], order=0, duration=1)
    expected = np.outer(gains, scene.mixture[0]) / gains[0]
    np.testing.assert_allclose(scene.mixture, expected, atol=1e-5)


def test_a_circle_has_its_spacing_between_neighbours():
    scene = fdbss.simulate(rig="circle", mics=5, spacing=0.04, order=0, duration=1)
    ring = np.array(scene.geometry["microphones_m"])
    np.testing.assert_allclose(np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1), 0.04)


def test_people_swap_cross_and_roam(rng):
    room = rooms.arrange(
        (8, 7, 3), rng, mics=2, spacing=0.1, angles=(50, 90), distance=1, absorption=0.5, order=1
    )
    swap, cross, roam = (
        np.degrees(np.angle((path - room.microphones.mean(axis=0)) @ [-1, 1j, 0]))
        for path in (movement.paths(room, kind, 60, rng) for kind in ("swap", "cross", "roam"))
    )
    np.testing.assert_allclose(swap[:, [0, -1]], [[50, 90], [90, 50]], atol=5)
    np.testing.assert_allclose([cross[0].min(), cross[0].max()], [50, 130], atol=5)
    assert (np.ptp(roam, axis=1) > 180).all()


def test_a_nudge_turns_the_recorder_halfway_through():
    scene = fdbss.simulate(rig="ambisonic", movement="nudge", angles=[90], order=0, duration=4)
    omni, left, _, ahead = scene.mixture.reshape(4, 4, -1)[:, [0, 3]]
    degrees = np.degrees(np.arctan2(np.vecdot(omni, ahead), np.vecdot(omni, left)))
    # It is also slid 15 cm to the right, and 10 cm nearer.
    np.testing.assert_allclose(degrees, [90, 120 - np.degrees(np.arctan(0.15 / 1.4))], atol=3)


def test_one_talker_can_leave_and_return():
    turns = fdbss.simulate(talk="absence", order=0, duration=60).geometry["turns"]
    starts = np.array([start for talker, start, _ in turns if talker == 1])
    assert starts.min() < 15
    assert starts[starts > 15].min() > 45


def test_a_moving_scene_does_not_depend_on_how_the_processor_sorts(monkeypatch):
    def ties_reversed(values, kind=None):
        order = np.arange(len(values))
        return np.lexsort((order if kind == "stable" else -order, values))

    usual = fdbss.simulate(movement="sway", duration=1).mixture
    monkeypatch.setattr(np, "argsort", ties_reversed)
    np.testing.assert_array_equal(fdbss.simulate(movement="sway", duration=1).mixture, usual)
