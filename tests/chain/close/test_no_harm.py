"""What is not a talker's microphone, or shares no sound, is left as it is."""

import numpy as np
import pytest
import soundfile
from harness.desks import call, desk
from support import RATE, ROOT, quality, write

import fdbss
from fdbss import FdbssError

VOICES = sorted((ROOT / "fdbss/voices").iterdir())


@pytest.mark.parametrize("trial", range(6))
def test_the_sides_of_a_call_come_back_unchanged(trial):
    first, second = call(VOICES, trial, seconds=20)
    result = fdbss.debleed([first[:-RATE], second], RATE)
    np.testing.assert_array_equal(result.tracks, [np.pad(first[:-RATE], (0, RATE)), second])
    assert ("shares no sound" in result.notes[0], result.warnings) == (True, ())


def test_isolated_files_keep_their_own_lengths_and_rates(cli, tmp_path):
    first, second = call(VOICES, 0, seconds=12)
    paths = [
        write(tmp_path / "a.wav", first[:-9000]),
        write(tmp_path / "b.flac", second, 16500, "PCM_16"),
    ]
    assert cli("debleed", *paths, "--report").status == 0
    assert [(tmp_path / "cleaned" / p.name).read_bytes() for p in paths] == [
        p.read_bytes() for p in paths
    ]
    cli("debleed", "a.wav", write(tmp_path / "c.wav", second[: 5 * RATE]), "-o", "x").refused(
        "shares no sound"
    )


@pytest.mark.parametrize(("trial", "denoise"), [(0, False), (1, True), (2, False)])
def test_a_desks_mix_and_jingles_come_back_sample_for_sample(trial, denoise):
    tracks, own = desk(VOICES, trial, seconds=16, talkers=2)
    result = fdbss.debleed(tracks, RATE, denoise=denoise)
    np.testing.assert_array_equal(result.tracks[[0, 1, 4, 5]], tracks[[0, 1, 4, 5]])
    assert quality(result.tracks[2:4], own) > quality(tracks[2:4], own) + 6
    assert {turn.talker for turn in result.turns} == {3, 4}


@pytest.fixture(scope="module")
def array():
    """Two processed channels that come late, and then the four microphones."""
    scene = fdbss.simulate(talk="turns", duration=12, mics=4, spacing=0.04, snr=35)
    beam = np.pad(np.tanh(3 * scene.mixture.mean(axis=0)), (480, 0))[:-480]
    return np.vstack([beam, beam, scene.mixture]), scene


def streamed(audio, **options):
    live = fdbss.Stream(RATE, len(audio), **options)
    return np.hstack([*map(live.process, np.array_split(audio, 37, axis=1)), live.flush()]), live


def test_a_processed_channel_is_not_the_reference(array):
    result = fdbss.separate(array[0], RATE)
    assert (result.filters.reference_mic, "30 ms after" in result.notes[0]) == (3, True)
    assert quality(result.sources, array[1].images[:, 0]) > 15


def test_a_stream_drops_processed_channels_by_itself_or_as_told(array):
    (audio, scene), late = array, np.s_[:, 2 * RATE :]
    raw, (found, live) = streamed(audio[2:])[0], streamed(audio)
    np.testing.assert_allclose(streamed(audio, use=[3, 4, 5, 6])[0], raw, atol=1e-4)
    assert [note[:9] for note in live.notes] == ["Channel 1", "Channel 2"]
    wanted = scene.images[:, 0][late]
    assert quality(found[late], wanted) > quality(raw[late], wanted) - 2
    for options, cause in (
        ({"use": [3]}, "two or more"),
        ({"use": [3, 7]}, "from 1 to 6"),
        ({"use": [3, 4], "reference_mic": 1}, "leaves out"),
    ):
        with pytest.raises(FdbssError, match=cause):
            fdbss.Stream(RATE, 6, **options)


def test_an_isolated_file_that_needs_repair_is_written_afresh_at_its_own_length(cli, tmp_path):
    first, second = call(VOICES, 1, seconds=12)
    short = write(tmp_path / "a.wav", first[:-9000])
    data = short.read_bytes()
    at = data.index(b"data") + 4
    short.write_bytes(data[:at] + bytes(4) + data[at + 4 :])  # a header that gives no length
    assert cli("debleed", short, write(tmp_path / "b.wav", second)).status == 0
    np.testing.assert_array_equal(soundfile.read(tmp_path / "cleaned/a.wav")[0], first[:-9000])
