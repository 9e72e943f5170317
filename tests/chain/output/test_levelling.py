"""--level, against pyloudnorm and SciPy."""

import numpy as np
import pyloudnorm
import pytest
import soundfile
from harness.scores import quietly
from scipy.signal import resample_poly
from support import RATE, files_in, quality, write

import fdbss


def lufs(signal, rate=RATE):
    return pyloudnorm.Meter(rate, "DeMan").integrated_loudness(np.float64(signal))


def true_peak_db(signal):
    return 20 * np.log10(np.abs(resample_poly(signal, 12, 1, window=("kaiser", 9))).max())


@pytest.mark.parametrize(("level", "factor", "format"), [(-30, 1, "float"), (-14, 3, "pcm16")])
def test_each_talker_and_the_mixdown_are_at_the_level(
    cli, tmp_path, taking_turns, level, factor, format
):
    images = taking_turns.images[..., : 14 * RATE] * np.array([0.3, 0.06])[:, None, None]
    talk = write(
        tmp_path / "a.wav", resample_poly(images.sum(axis=0), factor, 1, axis=1), factor * RATE
    )
    assert cli("separate", talk, "--level", level, "--format", format).err == ""
    names = files_in(tmp_path / "separated/a")
    assert names == ["mixdown.wav", "source_1.wav", "source_2.wav"]
    signals = [soundfile.read(tmp_path / "separated/a" / name)[0] for name in names]
    for signal in signals:
        assert lufs(signal, factor * RATE) == pytest.approx(level, abs=0.2)
        assert true_peak_db(signal) < -1
    assert quality(signals[:1], [signals[1] + signals[2]]) > (60 if level < -20 else 15)


def test_debleed_levels_tracks_whose_voice_is_on_both_sides(cli, tmp_path, show):
    files = (
        write(tmp_path / "a.wav", [show.mixture[0]] * 2),
        write(tmp_path / "b.wav", show.mixture[1] / 20),
    )
    cli("debleed", *files, "--level", -19, "--report")
    for name in ("a", "b", "mixdown"):
        assert lufs(soundfile.read(tmp_path / f"cleaned/{name}.wav")[0]) == pytest.approx(
            -19, abs=0.2
        )
    cleaned = fdbss.debleed(show.mixture, RATE, level=-19)
    assert [lufs(x) for x in (*cleaned.tracks, cleaned.mixdown)] == pytest.approx(
        [-19] * 3, abs=0.2
    )


def test_the_crosstalk_of_one_who_says_nothing_is_not_raised(taking_turns):
    alone = 0.1 * taking_turns.images[0, :, : 8 * RATE]
    result = quietly(fdbss.separate, alone, RATE, speakers=2, level=-20, turns=[("Ana", 0, 8)])
    assert (lufs(result.sources[0]), lufs(result.sources[1]) < -50) == (
        pytest.approx(-20, abs=0.2),
        True,
    )
    assert "says nothing" in result.notes[-1]


def test_a_level_out_of_range_is_refused(cli, mix):
    cli("separate", mix, "--level", 16).refused("from -60 to -5")
