"""Radio microphones, and the files of a finished episode."""

import numpy as np
import pyloudnorm
import pytest
import soundfile
import sounds
from finished import apply
from harness.radios import most_lost_db, on_the_radio
from support import RATE, files_in, write

import fdbss
from fdbss._chain.recording.close.tracks import find_tracks
from fdbss._recording import ArrayRecording


def gains(wanted, before, after):
    return 10 * np.log10(np.sum((wanted - before) ** 2, 1) / np.sum((wanted - after) ** 2, 1))


@pytest.mark.filterwarnings("ignore:Several people speak")
@pytest.mark.parametrize("trial", range(3))
def test_a_wearer_is_never_turned_down_however_often_the_delay_jumps(voices, trial):
    tracks, own, turns = on_the_radio(voices[:2], trial, 30)
    assert most_lost_db(own, fdbss.debleed(tracks, RATE).tracks, turns) < 1.5


def test_the_bleed_goes_though_the_microphones_hardly_lead(voices):
    tracks, own, _ = on_the_radio(voices[:2], 0, 30)
    assert gains(own, tracks, fdbss.debleed(tracks, RATE).tracks).min() > 15


def test_a_jingle_beside_them_is_no_microphone(voices, rng):
    tracks, own, _ = on_the_radio(voices[:2], 0, 30)
    jingle = np.pad(sounds.tune(1, rng)[:RATE], (0, 29 * RATE)) * np.c_[[1, 0.7]] * tracks.std()
    jingle[1] = np.roll(jingle[1], 5)
    recording = ArrayRecording(np.vstack([tracks, jingle]), RATE)
    assert find_tracks(recording, 0)[0].microphones.kept == [0, 1]
    assert (
        gains(own, tracks, fdbss.debleed(np.vstack([tracks, jingle]), RATE).tracks[:2]).min() > 15
    )


def test_where_it_cannot_tell_it_warns_and_labels_settle_it(voices):
    """Two microphones 3 cm apart hear both people alike."""
    scene = fdbss.simulate(voices[:2], talk="turns", duration=25, spacing=0.03, rt60=0.2)
    first = {k: (start, end) for k, start, end in reversed(scene.geometry["turns"])}
    for turns in (None, [("Ana", *first[1]), ("Ben", *first[2])]):
        with pytest.warns(fdbss.FdbssWarning, match="cannot tell whose track is whose"):
            result = fdbss.debleed(scene.mixture, RATE, turns=turns)
        np.testing.assert_array_equal(result.tracks, scene.mixture)
    told = fdbss.debleed(
        scene.mixture, RATE, turns=[("track_2", *first[1]), ("track_1", *first[2])]
    )
    assert gains(scene.images[[1, 0], [0, 1]], scene.mixture, told.tracks).min() > 8


def test_split_files_carry_names_from_labels_voices_and_the_review(cli, tmp_path, show):
    card = write(tmp_path / "card.wav", show.mixture, subtype="PCM_16")
    start, end = next(turn[1:] for turn in show.geometry["turns"] if turn[0] == 2)
    (tmp_path / "turns.txt").write_text(f"{start}\t{end}\tBen\n")
    ran = cli("debleed", card, "--split", "--turns", "turns.txt", "--level", -19)
    folder = tmp_path / "cleaned"
    assert "The turns name Ben (1 label)." in ran.err
    assert files_in(folder) == ["Ben.wav", "card_1.wav", "mixdown.wav"]
    assert {(x.channels, x.subtype) for x in map(soundfile.info, folder.glob("*.wav"))} == {
        (1, "PCM_16")
    }
    apply(folder, lambda edits: edits["people"][0].update(name="Ana"))
    cli("review", folder, "--save-voices", "voices.npz")
    swapped = write(tmp_path / "next.wav", show.mixture[::-1])
    flags = ("--split", "--known", "voices.npz", "--format", "flac", "--level", -19)
    cli("debleed", swapped, *flags, "-o", "next")
    assert files_in(tmp_path / "next") == ["Ana.flac", "Ben.flac", "mixdown.flac"]
    one, other = (soundfile.read(tmp_path / x)[0] for x in ("cleaned/Ana.wav", "next/Ana.flac"))
    assert np.corrcoef(one, other)[0, 1] > 0.95


def test_an_mp3_comes_back_with_no_fewer_bits(cli, tmp_path, show):
    coded = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.1}
    for name, track in zip("ab", show.mixture, strict=True):
        soundfile.write(tmp_path / f"{name}.mp3", track, RATE, **coded)
    cli("debleed", "a.mp3", "b.mp3")
    old, new = (tmp_path / x / "a.mp3" for x in (".", "cleaned"))
    assert new.stat().st_size >= old.stat().st_size
    assert soundfile.info(new).frames == soundfile.info(old).frames


def test_someone_who_leans_back_is_evened_out_and_the_room_is_not_raised(voices, rng):
    scene = fdbss.simulate(voices[:2], talk="turns", duration=60, close_mics=True, angles=(20, 160))
    late = np.arange(60 * RATE) > 30 * RATE
    scene.images[0] *= np.where(late, 10 ** (-13 / 20), 1)
    tracks = scene.images.sum(axis=0) + rng.normal(0, 1e-3 * scene.mixture.std(), (2, 60 * RATE))
    track, meter = fdbss.debleed(tracks, RATE, level=-23).tracks[0], pyloudnorm.Meter(RATE)
    before, after = (meter.integrated_loudness(track[x]) for x in (~late, late))
    assert (abs(before - after) < 3, meter.integrated_loudness(track)) == (
        True,
        pytest.approx(-23, abs=0.5),
    )
    plain = fdbss.debleed(tracks, RATE).tracks[0]
    raised = 10 * np.log10(np.divide(*((x**2).reshape(120, -1).sum(1) for x in (track, plain))))
    own = [(a, b) for k, a, b in scene.geometry["turns"] if k == 1]
    away = [n for n in range(120) if all(n / 2 > b + 1 or n / 2 + 1.5 < a for a, b in own)]
    assert raised[away].max() < np.median(raised[:60]) + 0.5
    for start, end in own:  # it does not pump within a turn
        assert (
            start < 36 < end + 12
            or np.ptp(raised[int(2 * start) + 1 : int(2 * end)].tolist() or [0]) < 3
        )
