"""Many recordings in one run."""

from pathlib import Path

import numpy as np
import pytest
from support import contents, files_in, read_sources, write


def test_one_bad_file_does_not_stop_the_rest(cli, recordings, tmp_path):
    ran = cli("separate", "in", "-o", "out")
    assert ran.status == 1
    assert "2 separated, 0 skipped, 1 failed\n  failed: in/b_silent.wav" in ran.out
    assert "is silent" in ran.err
    assert sorted(contents(tmp_path / "out")) == [
        f"{name}/source_{k}.wav" for name in ("a", "day 2/a") for k in (1, 2)
    ]


@pytest.mark.parametrize("output", ["in/out", "in"])
def test_skip_existing_resumes_and_results_are_not_taken_for_inputs(cli, recordings, scene, output):
    cli("separate", "in", "-o", output)
    kept = Path(output, "a/source_1.wav")
    stamp = kept.stat().st_mtime_ns
    write(recordings / "b_silent.wav", scene.mixture)
    ran = cli("separate", "in", "-o", output, "--skip-existing")
    assert ran.status == 0
    assert "1 separated, 2 skipped, 0 failed" in ran.out
    assert kept.stat().st_mtime_ns == stamp


def test_job_count_changes_no_byte(cli, recordings, tmp_path):
    assert cli("separate", "in", "-o", "one").status == 1
    assert cli("separate", "in", "-o", "two", "--jobs", 2).status == 1
    assert len(contents(tmp_path / "one")) == 4
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_filters_are_saved_and_applied_to_a_folder(cli, recordings, tmp_path):
    assert cli("separate", "in/a.wav", "--save-filters", "keep/room.npz").status == 0
    assert "2 separated" in cli("apply", "keep/room.npz", "in", "-o", "again").out
    np.testing.assert_array_equal(
        read_sources(tmp_path / "again/a"), read_sources(tmp_path / "separated/a")
    )
    cli("separate", "in", "--save-filters", "other.npz").refused("one recording")
    cli("apply", "in/a.wav", "in/a.wav").refused("not an fdbss filter file")


def test_a_folder_without_audio_is_named(cli, tmp_path):
    (tmp_path / "bare").mkdir()
    cli("separate", "bare").refused("no audio files")
    assert files_in(tmp_path) == ["bare"]


def test_workers_follow_a_change_of_working_folder(cli, recordings, tmp_path, monkeypatch):
    cli("separate", "in", "-o", "first", "--jobs", 2)
    monkeypatch.chdir(recordings)
    assert "2 separated" in cli("separate", ".", "-o", "../second", "--jobs", 2).out
    assert len(contents(tmp_path / "second")) == 4


def test_results_under_the_users_names_count_as_done(cli, mix, tmp_path):
    (tmp_path / "mine.txt").write_text("0\t1\tAna\n2\t3\tBen\n")
    write(tmp_path / "separated/mix/Ana.wav", np.zeros(9))
    assert "1 skipped" in cli("separate", mix, "--turns", "mine.txt", "--skip-existing").out


def test_the_users_turns_are_an_input_too(cli, mix, tmp_path):
    (tmp_path / "mine.txt").write_text("0\t1\tAna\n2\t3\tBen\n")
    flags = ("--turns", "mine.txt", "--save-filters", "mine.txt", "--overwrite")
    cli("separate", mix, *flags).refused("is an input")
