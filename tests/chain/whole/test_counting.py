"""More talkers than microphones, and finding how many there are."""

import numpy as np
import pytest
from support import RATE, best_quality, snr_gain

import fdbss
from fdbss import FdbssError, FdbssWarning


def test_three_talkers_on_two_microphones(three, tmp_path):
    result = fdbss.separate(three.mixture, RATE, speakers=3)
    assert snr_gain(three, result.sources) > 18
    np.testing.assert_allclose(result.images.sum(axis=0), three.mixture, atol=1e-5)
    result.filters.save(tmp_path / "room.npz")
    np.testing.assert_array_equal(
        fdbss.apply(tmp_path / "room.npz", three.mixture, RATE).sources, result.sources
    )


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
        result = fdbss.separate(scene.mixture, RATE)
        assert len(result.sources) == len(scene.images)
    assert "Found 3 talkers (sure)." in fdbss.separate(three.mixture, RATE, speakers="auto").notes
    with pytest.warns(FdbssWarning) as caught:
        fdbss.separate(three.mixture, RATE, speakers=2)
    assert any("3 talkers, not 2" in str(warning.message) for warning in caught)


def test_two_people_in_one_direction_are_told_apart_by_their_echoes():
    near, far = (
        fdbss.simulate(talk="turns", duration=40, angles=(80, 80), distance=d, rt60=0.4, seed=2)
        for d in (1, 1.8)
    )
    images = np.array([near.images[0], far.images[1]])
    result = fdbss.separate(images.sum(axis=0), RATE)
    assert len(result.sources) == 2
    assert best_quality(result.sources, images[:, 0]) > 12
