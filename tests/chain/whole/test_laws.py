"""What holds for who speaks when on any recording."""

import io

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from support import RATE, quality, snr_gain

import fdbss

pytestmark = pytest.mark.filterwarnings("ignore::fdbss.FdbssWarning")
few = settings(max_examples=6)


@pytest.fixture(scope="module")
def sides(voices):
    """Three people in turns, each on a line of their own."""
    return fdbss.simulate(voices, talk="turns", angles=(35, 90, 145), order=0, duration=24).images[
        :, 0
    ]


def coded(audio, **how):
    soundfile.write(file := io.BytesIO(), audio.T, RATE, **how)
    file.seek(0)
    return soundfile.read(file)[0].T[:, : audio.shape[1]]


@few
@given(
    st.permutations([0, 1, 2]), st.integers(2, 3), st.integers(-40, 0), st.sampled_from([0, 1e-3])
)
def test_each_side_of_a_call_comes_whole_in_a_file_of_its_own(sides, order, lines, decibels, hiss):
    call = sides[order[:lines]] + hiss * sides.std() * np.random.default_rng(0).normal(
        size=(lines, 24 * RATE)
    )
    call[1] *= 10 ** (decibels / 20)
    result = fdbss.separate(call, RATE)
    np.testing.assert_allclose(result.sources, call, atol=1e-5)
    assert any("source_2, who comes as channel 2 hears them" in note for note in result.notes)


def test_nobody_is_lost_to_a_count_that_is_too_low_unless_a_microphone_is_named(sides):
    assert (
        quality(fdbss.separate(sides[:2], RATE, speakers=1).sources, [sides[:2].sum(axis=0)]) > 60
    )
    named = fdbss.separate(sides[:2], RATE, reference_mic=1)
    np.testing.assert_allclose(named.sources.sum(axis=0), sides[0], atol=1e-5)


def test_saved_filters_lose_nobody_either(sides):
    filters = fdbss.separate(sides[:2], RATE).filters
    np.testing.assert_allclose(fdbss.apply(filters, sides[:2], RATE).sources, sides[:2], atol=1e-5)


@few
@given(st.floats(0, 0.4), st.integers(0, 4), st.sampled_from(["MP3", "OGG"]))
def test_a_second_channel_that_only_repeats_the_first_changes_nothing(swaying, colour, late, codec):
    first = swaying.mixture[0]
    second = lfilter(np.r_[np.zeros(late), 0.7, colour], 1, first)
    stereo = coded(np.array([first, second + 0.01 * np.roll(first, 99)]), format=codec)
    both, alone = (fdbss.separate(audio, RATE) for audio in (stereo, stereo[0]))
    assert len(both.sources) == len(alone.sources) == 2
    assert snr_gain(swaying, both.sources) > snr_gain(swaying, alone.sources) - 0.1


@few
@given(st.integers(-60, 20), st.integers(0, 700), st.booleans())
def test_a_harmless_change_changes_nothing_that_matters(swaying, followed, decibels, late, rounded):
    changed, gain = np.pad(swaying.mixture, ((0, 0), (late, 0))), 10 ** (decibels / 20)
    changed = coded(changed, format="FLAC", subtype="PCM_16") if rounded else changed
    sources = fdbss.separate(gain * changed, RATE).sources[:, late:] / gain
    assert snr_gain(swaying, sources) == pytest.approx(snr_gain(swaying, followed.sources), abs=1)


@pytest.mark.parametrize("channels", [1, 2])
def test_one_person_alone_gets_one_file(swaying, channels):
    alone = swaying.images[0, :channels]
    np.testing.assert_allclose(fdbss.separate(alone, RATE).sources, alone[:1], atol=1e-6)


@pytest.mark.parametrize("people", [1, 2])
def test_a_recording_that_is_played_again_has_no_more_people(swaying, people):
    clip = swaying.images[:people, 0, : 20 * RATE + 333].sum(axis=0)
    assert [len(fdbss.separate(np.tile(clip, n), RATE).sources) for n in (1, 9)] == [people] * 2
