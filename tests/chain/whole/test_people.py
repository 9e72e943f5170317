"""Each person keeps one file, by voice and place, and in saved filters."""

import re

import numpy as np
import pytest
import soundfile
from support import RATE, ROOT, quality, snr_gain, write

import fdbss
from fdbss import FdbssWarning

TURNS = {"talk": "turns", "duration": 40, "snr": 35}


def in_either_order(scene, sources):
    return max(snr_gain(scene, sources), snr_gain(scene, sources[::-1]))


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
        mixed_up = in_either_order(scene, fdbss.separate(scene.mixture, RATE, speakers=2).sources)
    assert any(re.search(r"mixed up at about 0:\d\d to .*--turns", str(w.message)) for w in caught)
    turns = sorted(scene.geometry["turns"])
    assert snr_gain(scene, fdbss.separate(scene.mixture, RATE, turns=turns).sources) > mixed_up + 7


@pytest.mark.parametrize("movement", ["still", "sway"])
def test_saved_filters_know_people_in_each_others_seats(followed, movement):
    later = fdbss.simulate(
        movement=movement, angles=(130, 40), spacing=0.2, **TURNS | {"duration": 25}
    )
    assert snr_gain(later, fdbss.apply(followed.filters, later.mixture, RATE).sources) > 14


@pytest.mark.parametrize("version", [3, 4])
def test_a_released_file_knows_its_people(version):
    scene = fdbss.simulate(angles=(130, 40), sample_rate=4000, spacing=0.3, **TURNS)
    result = fdbss.apply(ROOT / f"tests/fixtures/filters_v{version}.npz", scene.mixture, 4000)
    assert result.names == ("Ana", "Ben")
    assert snr_gain(scene, result.sources) > 12


def test_long_filters_clean_the_overlaps_of_people_who_hold_still(taking_turns):
    both, followed = (fdbss.separate(taking_turns.mixture, RATE, follow=x) for x in (None, True))
    assert snr_gain(taking_turns, both.sources) > snr_gain(taking_turns, followed.sources) + 2
    np.testing.assert_allclose(both.images.sum(axis=0), taking_turns.mixture, atol=1e-4)
