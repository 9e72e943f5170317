"""Close microphones."""

import re

import numpy as np
import pytest
import soundfile
import sounds
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from support import RATE, quality, write

import fdbss
from fdbss import FdbssError, FdbssWarning


@pytest.fixture(scope="module")
def podcast():
    seats = {"angles": (20, 160), "distance": 0.65, "close_mics": True}
    return fdbss.simulate(talk="turns", movement="sway", duration=24, snr=50, drift_ppm=60, **seats)


def own_of(scene):
    return scene.images[np.arange(len(scene.images)), np.arange(len(scene.images))]


def gains(wanted, before, after):
    return 10 * np.log10(np.sum((wanted - before) ** 2, 1) / np.sum((wanted - after) ** 2, 1))


@pytest.mark.parametrize("gain", [1, 0.03])
def test_each_track_keeps_only_its_own_talker_at_its_own_level(podcast, gain):
    levels = np.array([[1], [gain]])
    cleaned = fdbss.debleed(podcast.mixture * levels, RATE).tracks / levels
    assert gains(own_of(podcast), podcast.mixture, cleaned).min() > 14


@pytest.mark.parametrize("soft", [0, 1])
def test_a_guest_who_is_softer_than_the_bleed_takes_nothing_from_the_host(podcast, soft):
    images = podcast.images.copy()
    images[soft] *= 0.08
    tracks, own = images.sum(axis=0), images[[0, 1], [0, 1]]
    assert gains(own, tracks, fdbss.debleed(tracks, RATE).tracks).min() > 8


def test_a_wearer_who_plays_and_never_speaks_keeps_their_sound(podcast, rng):
    tune = sounds.tune(24, rng)[: 24 * RATE] * (np.arange(24 * RATE) // (4 * RATE) % 2)
    tune *= podcast.images[0, 0].std() / tune.std()
    tracks = podcast.images[0] + [0.2 * np.roll(tune, 64), tune]
    own = np.array([podcast.images[0, 0], tune])
    assert gains(own, tracks, fdbss.debleed(tracks, RATE).tracks).min() > 8


def test_a_track_beside_digital_silence_comes_back_unchanged(podcast):
    tracks = podcast.mixture * np.float32([[0], [1]])
    result = fdbss.debleed(tracks, RATE)
    np.testing.assert_array_equal(result.tracks, tracks)
    assert {turn.talker for turn in result.turns} == {2}


def test_strength_scales_what_is_taken_out(podcast):
    none, half, full = (
        fdbss.debleed(podcast.mixture, RATE, strength=s).tracks for s in (0, 0.5, 1)
    )
    np.testing.assert_array_equal(none, podcast.mixture)
    np.testing.assert_allclose(half, (none + full) / 2, atol=1e-6)


def test_room_tone_stays_unless_it_is_asked_for(podcast, rng):
    tone = 3e-3 * rng.standard_normal(podcast.mixture.shape)
    kept, moved = (fdbss.debleed(podcast.mixture + tone, RATE, denoise=d) for d in (False, True))
    silent = np.abs(podcast.images[1, 1]).reshape(-1, RATE // 4).max(axis=1) < 1e-5
    levels = [r.tracks[1].reshape(-1, RATE // 4)[silent].std(axis=1) / 3e-3 for r in (kept, moved)]
    assert 0.7 < levels[0].min() < levels[0].max() < 1.3
    assert np.median(levels[1]) < 0.3
    assert quality(moved.tracks + moved.noise, kept.tracks) > 25


def test_room_tone_does_not_dip_under_the_bleed_that_covers_it(podcast, rng):
    images = podcast.images * (np.arange(24 * RATE) % (8 * RATE) < 7 * RATE)
    size = 0.005 * images[0, 0].std()
    track = fdbss.debleed(images.sum(axis=0) + rng.normal(0, size, images.shape[1:]), RATE).tracks[
        0
    ]
    own, other, level = (
        x.reshape(-1, RATE // 4).std(axis=1) / size for x in (*images[:, 0], track)
    )
    covered = 20 * np.log10(level[(own < 0.3) & (other > 3)])
    assert -3 < covered.min() < np.median(covered) < 3


def test_three_talkers_a_room_microphone_and_a_mix(voices):
    seats = {"talk": "turns", "duration": 25, "angles": (10, 90, 170), "distance": 0.9, "snr": 45}
    scene, room = (fdbss.simulate(voices, close_mics=close, **seats) for close in (True, False))
    tracks = np.vstack([scene.mixture, 4 * room.mixture[0], scene.mixture.mean(axis=0)])
    result = fdbss.debleed(tracks, RATE)
    assert gains(own_of(scene), scene.mixture, result.tracks[:3]).min() > 12
    np.testing.assert_array_equal(result.tracks[3:], tracks[3:])
    assert [note[:7] for note in result.notes if "no talker" in note] == ["Track 4", "Track 5"]


def test_a_call_comes_back_unchanged(cli, tmp_path, podcast):
    sides = own_of(podcast)
    np.testing.assert_array_equal(fdbss.debleed(sides, RATE).tracks, sides)
    names = [write(tmp_path / f"{n}.wav", side, subtype="PCM_16") for n, side in enumerate(sides)]
    assert cli("debleed", *names).status == 0
    assert [(tmp_path / "cleaned" / n.name).read_bytes() for n in names] == [
        n.read_bytes() for n in names
    ]


@pytest.mark.parametrize("late", [0.12, 0.5])
def test_a_remote_guest_is_removed_and_nothing_moves(cli, tmp_path, podcast, late):
    host, guest = own_of(podcast)
    leak = np.pad(podcast.images[1, 0], (int(late * RATE), 0))[: len(host)]
    cli("debleed", write(tmp_path / "host.wav", host + leak), write(tmp_path / "guest.wav", guest))
    cleaned = [
        soundfile.read(tmp_path / f"cleaned/{n}.wav", dtype="f4")[0] for n in ("host", "guest")
    ]
    assert gains(host[None], host + leak, cleaned[0]) > 12
    np.testing.assert_array_equal(cleaned[1], guest)


@pytest.mark.parametrize("seconds", [(0, 4), (9, 13), (17, 24)])
@pytest.mark.parametrize("track", [0, 1])
def test_a_track_that_is_missing_for_a_while_is_cleaned_elsewhere(podcast, track, seconds):
    tracks, missing = podcast.mixture.copy(), slice(*np.multiply(seconds, RATE))
    tracks[track, missing] = 0
    result = fdbss.debleed(tracks, RATE)
    rest = [np.delete(x, missing, axis=1) for x in (own_of(podcast), tracks, result.tracks)]
    assert result.notes == ()
    assert np.min(gains(*rest)) > 10


@pytest.mark.parametrize("offset", [0, 150])
def test_automatic_gain_does_not_hide_who_speaks(podcast, offset):
    power = uniform_filter1d(podcast.mixture**2, RATE)
    gain = 0.05 / np.sqrt(power + 0.05 * power.mean())
    tracks, own = podcast.mixture * gain, own_of(podcast) * gain
    for signals in (tracks, own):
        signals[1] = np.roll(signals[1], offset)
    assert np.min(gains(own, tracks, fdbss.debleed(tracks, RATE).tracks)) > 10


def test_a_room_microphone_that_starts_late_is_still_nobodys(podcast):
    room = np.roll(podcast.images[0, 1] + podcast.images[1, 0], 60) * 0.3
    room[: 4 * RATE] = 0
    (note,) = fdbss.debleed(np.vstack([podcast.mixture, room]), RATE).notes
    assert note.startswith("Track 3 has no talker")


@pytest.mark.parametrize("own", [0, 1, 2])
@pytest.mark.parametrize("misleading", ["hiss", "gain"])
def test_a_lone_voice_belongs_to_the_track_that_hears_it_first(podcast, rng, own, misleading):
    near, far = podcast.images[0]
    hiss = rng.standard_normal((3, len(near))) * near.std() * 1e-4
    if misleading == "hiss":
        tracks = np.array([near + 300 * hiss[0], far, np.roll(far, 40)]) + hiss
    else:
        tracks = np.array([near, 30 * far, 30 * np.roll(far, 40)]) + hiss
    result = fdbss.debleed(np.roll(tracks, own, axis=0), RATE)
    assert {turn.talker for turn in result.turns} == {own + 1}


@pytest.mark.parametrize("own", [0, 1])
def test_a_lone_voice_that_reaches_both_tracks_at_once_belongs_to_the_clearer(podcast, rng, own):
    voice = podcast.images[0, 0]
    tracks = np.array([voice, 0.1 * np.roll(voice, -3)])
    tracks += rng.standard_normal(tracks.shape) * voice.std() * 0.01
    result = fdbss.debleed(np.roll(tracks, own, axis=0), RATE)
    assert {turn.talker for turn in result.turns} == {own + 1}


@pytest.mark.parametrize("noise", [(0.03, 0.03), (0.01, 0.05)], ids=["steady", "a fan starts"])
@pytest.mark.parametrize("talkers", [1, 2])
def test_the_noise_in_a_silent_persons_track_is_no_talker(podcast, rng, talkers, noise):
    images = podcast.images[:talkers]
    silent = 0.2 * np.roll(own_of(podcast)[:talkers].sum(axis=0), 60)
    tracks = np.pad([*images.sum(axis=0)[:talkers], silent], ((0, 0), (3 * RATE, 3 * RATE)))
    tracks += rng.standard_normal(tracks.shape) * tracks[0].std() * np.repeat(noise, 15 * RATE)
    result = fdbss.debleed(tracks, RATE)
    assert result.notes[-1].startswith(f"Track {talkers + 1} has no talker")
    assert {turn.talker for turn in result.turns} == set(range(1, talkers + 1))
    assert result.tracks[0].std() == pytest.approx(own_of(podcast)[0].std() * 0.8**0.5, rel=0.05)


def test_short_remarks_between_digital_silence_are_a_talker(podcast):
    host, remarks = own_of(podcast)[0], np.zeros(24 * RATE, "f4")
    pauses = np.flatnonzero(np.abs(host).reshape(24, -1).max(axis=1) < 0.05 * host.std())
    for second in pauses[::3]:
        remarks[second * RATE :][:RATE] = np.sin(np.arange(RATE) / 9) * host.std()
    assert not any("no talker" in note for note in fdbss.debleed([host, remarks], RATE).notes)


def test_files_keep_their_names_and_formats(cli, tmp_path, podcast):
    first, second = podcast.recorders
    write(tmp_path / "in/host.flac", [first, first], subtype="PCM_16")
    write(tmp_path / "in/guest.AIF", resample_poly(second, 3, 2), 24000, "PCM_24", format="AIFF")
    ran = cli("debleed", "in/host.flac", "in/guest.AIF", "--report")
    assert float(re.search(r"([+-][\d.]+) ppm", ran.err)[1]) == pytest.approx(60, abs=2)
    host, guest = (soundfile.info(tmp_path / "cleaned" / n) for n in ("host.flac", "guest.AIF"))
    assert (host.format, host.subtype, host.channels, host.frames) == (
        "FLAC",
        "PCM_16",
        2,
        len(first),
    )
    assert (guest.format, guest.subtype, guest.samplerate, guest.frames) == (
        "AIFF",
        "PCM_24",
        RATE,
        len(first),
    )
    cleaned = soundfile.read(host.name)[0].T[:, 2 * RATE :]
    assert gains(own_of(podcast)[:1, 2 * RATE :], first[2 * RATE :], cleaned[1]) > 12
    cli("debleed", "in/host.flac", "in/guest.AIF", "-o", "in", "--overwrite").refused("is an input")


@pytest.mark.parametrize(
    ("tracks", "options", "cause"),
    [([0], {}, "one track"), ([0, 0], {}, "identical"), ([0, 1], {"strength": 2}, "strength")],
)
def test_what_cannot_be_cleaned_is_named(podcast, tracks, options, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.debleed(podcast.mixture[tracks], RATE, **options)


def test_separate_names_debleed_for_close_microphones(podcast):
    with pytest.warns(FdbssWarning, match="fdbss debleed"):
        fdbss.separate(podcast.mixture, RATE)
