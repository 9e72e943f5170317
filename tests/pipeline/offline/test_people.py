"""Each person keeps one file: by voice and place, by the user's names, and in saved filters."""

import re

import numpy as np
import pytest
import soundfile
from harness.diarization import diarization_error
from support import RATE, ROOT, files_in, quality, snr_gain, write

import fdbss
from fdbss import FdbssError, FdbssWarning, Filters

TURNS = {"talk": "turns", "duration": 40, "snr": 35}


def in_either_order(scene, sources):
    return max(snr_gain(scene, sources), snr_gain(scene, sources[::-1]))


def first_turns(scene, names):
    turns = [next(t for t in scene.geometry["turns"] if t[0] == k) for k in (2, 1)]
    return [(names[talker - 1], start, end) for talker, start, end in turns]


@pytest.mark.parametrize(("movement", "least"), [("swap", 9), ("cross", 8), ("nudge", 14)])
def test_people_keep_their_files_when_places_change_hands(movement, least):
    scene = fdbss.simulate(movement=movement, seed=1, **TURNS)
    assert in_either_order(scene, fdbss.separate(scene.mixture, RATE).sources) > least


def test_still_people_who_swap_late_in_a_long_file_are_followed(taking_turns):
    images = np.concatenate([*[taking_turns.images] * 5, taking_turns.images[:, ::-1]], axis=2)
    sources, last = fdbss.separate(images.sum(axis=0), RATE).sources, slice(-30 * RATE, None)
    assert quality(sources[:, last], images[:, 0, last]) > 15
    assert quality(sources, images[:, 0]) > 15


@pytest.mark.parametrize("rig", ["xy", "ms"])
def test_capsules_at_one_point_need_no_delays_and_draw_no_warning(rig):
    scene = fdbss.simulate(rig=rig, movement="sway", angles=(30, 140), **TURNS | {"duration": 25})
    result = fdbss.separate(scene.mixture, RATE)
    assert (snr_gain if rig == "xy" else in_either_order)(scene, result.sources) > 15


def test_two_voices_in_one_seat_are_told_apart_with_a_warning():
    scene = fdbss.simulate(angles=(80, 80), **TURNS | {"duration": 50})
    with pytest.warns(FdbssWarning, match="by voice alone"):
        assert in_either_order(scene, fdbss.separate(scene.mixture, RATE).sources) > 5.5


@pytest.mark.filterwarnings("ignore:Crosstalk remains")
def test_a_likely_mix_up_is_warned_of_and_labels_put_it_right(tmp_path):
    voice = soundfile.read(ROOT / "fdbss/voices/ljspeech.flac")[0]
    twins = [write(tmp_path / f"{n}.wav", np.roll(voice, 99_999 * n)) for n in (1, 2)]
    scene = fdbss.simulate(twins, movement="roam", seed=4, **TURNS)
    with pytest.warns(FdbssWarning) as caught:
        fdbss.separate(scene.mixture, RATE)
    assert any(re.search(r"mixed up at about 0:\d\d to .*--turns", str(w.message)) for w in caught)
    turns = sorted(scene.geometry["turns"])
    assert snr_gain(scene, fdbss.separate(scene.mixture, RATE, turns=turns).sources) > 7.5


def test_names_set_the_order_and_are_saved(swaying, tmp_path):
    result = fdbss.separate(swaying.mixture, RATE, turns=first_turns(swaying, ["Ana", "Ben"]))
    assert result.names == ("Ben", "Ana")
    assert snr_gain(swaying, result.sources[::-1]) > 16
    assert diarization_error(swaying.geometry["turns"], result.turns) < 0.15
    result.filters.save(tmp_path / "room.npz")
    assert Filters.load(tmp_path / "room.npz").names == ("Ben", "Ana")


def test_more_speakers_than_names_and_more_names_than_speakers(three):
    _, start, end = next(turn for turn in three.geometry["turns"] if turn[0] == 3)
    result = fdbss.separate(three.mixture, RATE, speakers=3, turns=[("Cy", start, end)])
    assert result.names == ("Cy", "source_2", "source_3")
    assert snr_gain(three, result.sources[[1, 2, 0]]) > 18
    with pytest.raises(FdbssError, match="3 names, but speakers is 2"):
        fdbss.separate(three.mixture, RATE, speakers=2, turns=[(n, 0, 1) for n in "abc"])


def test_names_become_files_and_a_corrected_timeline_is_kept(cli, tmp_path, swaying):
    rows = first_turns(swaying, ["../<b>Ana", "noise"])
    (tmp_path / "mine.txt").write_text("".join(f"{a}\t{b}\t{name}\n" for name, a, b in rows))
    talk, folder = write(tmp_path / "talk.wav", swaying.mixture), tmp_path / "separated/talk"
    assert cli("separate", talk, "--turns", "mine.txt", "--timeline", "--report").status == 0
    assert files_in(folder) == [
        "__b_Ana.wav",
        "noise_2.wav",
        "report.html",
        "turns.rttm",
        "turns.txt",
    ]
    assert quality([soundfile.read(folder / "__b_Ana.wav")[0]], swaying.images[:1, 0]) > 14
    page = (folder / "report.html").read_text()
    assert "../&lt;b&gt;Ana" in page
    assert "<b>Ana" not in page
    assert 'id="confidence"' in page
    corrected = (folder / "turns.txt").read_text().replace("noise", "Ben")
    (folder / "turns.txt").write_text(corrected)
    cli("separate", talk, "--turns", folder / "turns.txt").refused("already exists")
    assert (
        cli("separate", talk, "--turns", folder / "turns.txt", "--timeline", "--overwrite").status
        == 0
    )
    assert (folder / "turns.txt").read_text() == corrected
    assert quality([soundfile.read(folder / "Ben.wav")[0]], swaying.images[1:, 0]) > 14


@pytest.mark.parametrize("movement", ["still", "sway"])
def test_saved_filters_know_people_in_each_others_seats(followed, movement):
    later = fdbss.simulate(
        movement=movement, angles=(130, 40), spacing=0.2, **TURNS | {"duration": 25}
    )
    assert snr_gain(later, fdbss.apply(followed.filters, later.mixture, RATE).sources) > 14


def test_a_version_3_file_knows_its_people():
    scene = fdbss.simulate(angles=(130, 40), sample_rate=4000, spacing=0.3, **TURNS)
    result = fdbss.apply(ROOT / "tests/fixtures/filters_v3.npz", scene.mixture, 4000)
    assert result.names == ("Ana", "Ben")
    assert snr_gain(scene, result.sources) > 12


def test_the_diarization_error_counts_misses_false_alarms_and_confusions():
    truth = [(1, 0, 4), (2, 3, 7)]
    assert diarization_error(truth, [("b", 0, 4), ("a", 3, 7)]) == 0
    assert diarization_error(truth, [("a", 0, 5), ("b", 5, 8)]) == pytest.approx((1 + 1 + 1) / 8)
