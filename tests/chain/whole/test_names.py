"""The user's turns name the talkers and their files."""

import pytest
import soundfile
from harness.diarization import diarization_error
from support import RATE, files_in, quality, snr_gain, write

import fdbss
from fdbss import FdbssError, Filters


def first_turns(scene, names):
    turns = [next(t for t in scene.geometry["turns"] if t[0] == k) for k in (2, 1)]
    return [(names[talker - 1], start, end) for talker, start, end in turns]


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
    assert result.names == ("Cy", "source_1", "source_2")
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
