"""One microphone gives tracks and a timeline, by voice alone."""

import numpy as np
import pytest
import soundfile
from harness.diarization import diarization_error
from support import RATE, read_sources, snr_gain, write

import fdbss
from fdbss import FdbssError, FdbssWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*by voice alone")


@pytest.mark.parametrize(
    ("gains", "cause"),
    [([1], "is mono"), ([1, -0.5], "copies of one mono"), ([1, 0], "Only one channel is live")],
)
def test_tracks_sum_to_the_microphone_with_a_warning(swaying, gains, cause):
    mixture = np.outer(gains, swaying.mixture[0])
    with pytest.warns(FdbssWarning, match=f"{cause}.*at once is not separated"):
        result = fdbss.separate(mixture, RATE, speakers="auto")
    assert max(snr_gain(swaying, result.sources[::step]) for step in (1, -1)) > 7
    assert diarization_error(swaying.geometry["turns"], result.turns) < 0.25
    np.testing.assert_allclose(result.images.sum(axis=0), mixture, atol=1e-5)


def test_the_first_to_speak_is_the_first_track(swaying):
    for step in (1, -1):
        result = fdbss.separate(np.concatenate(swaying.images[::step, 0]), RATE)
        assert (result.turns[0].talker, result.turns[-1].talker) == (1, 2)


def test_names_are_known_again_from_saved_filters(swaying, taking_turns, tmp_path):
    turns = [next(t for t in swaying.geometry["turns"] if t[0] == k) for k in (1, 2)]
    fdbss.separate(swaying.mixture[0], RATE, turns=turns).filters.save(tmp_path / "team.npz")
    later = fdbss.apply(tmp_path / "team.npz", taking_turns.mixture[0], RATE)
    assert later.names == ("1", "2")
    told = fdbss.separate(
        taking_turns.mixture[0], RATE, turns=sorted(taking_turns.geometry["turns"])
    )
    assert snr_gain(taking_turns, later.sources) > snr_gain(taking_turns, told.sources) - 1.5


def test_every_output_of_the_command_works(cli, tmp_path, swaying):
    talk = swaying.mixture[0] + 0.003 * np.random.default_rng(0).standard_normal(30 * RATE)
    flags = "--denoise", "--dereverb", "--timeline", "--report", "--images"
    assert cli("separate", write(tmp_path / "talk.wav", talk), *flags).status == 0
    folder = tmp_path / "separated/talk"
    noise, reverb = (soundfile.read(folder / f"{name}.wav")[0] for name in ("noise", "reverb"))
    np.testing.assert_allclose(read_sources(folder).sum(axis=0) + noise + reverb, talk, atol=1e-5)
    assert 0.0015 < noise.std() < 0.006


@pytest.mark.parametrize("option", [{"follow": False}, {"preset": "paper"}, {"window": 512}])
def test_options_that_need_two_microphones_say_so(scene, option):
    with pytest.raises(FdbssError, match=r"mono.*needs two or more microphones.*--mic"):
        fdbss.separate(scene.mixture[0], RATE, **option)
