"""Nothing that a user made is lost, and a folder never holds parts of two runs."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from support import ROOT, contents, files_in, write

from fdbss import FdbssError
from fdbss._io.records import RECORD_FILE, read_runs
from fdbss._io.results import Destination
from fdbss._io.staging import scratch_near

COMMAND = [sys.executable, "-m", "fdbss"]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "separated/mix"


def fill(folder, files, **how):
    with Destination(folder, "separate", **{"overwrite": True} | how).filled() as staged:
        for name, text in files.items():
            (staged.path / name).write_text(text)
    return staged.notes


def texts(folder):
    return {name: (folder / name).read_text() for name in files_in(folder)}


def test_overwrite_replaces_only_what_is_ours_and_unchanged(cli, mix, folder):
    cli("separate", mix, "--timeline", "--images")
    mine = {"turns.txt": "corrected", "noise.wav": "mine", "source_3.wav": "mine too"}
    for name, text in (mine | {"source_1_all_mics.wav": "edited"}).items():
        (folder / name).write_text(text)
    cli("separate", mix).refused("--overwrite")
    ran = cli("separate", mix, "--timeline", "--denoise", "--overwrite")
    kept = ["turns_kept.txt", "noise_kept.wav", "source_3.wav", "source_1_all_mics.wav"]
    assert [(folder / name).read_text() for name in kept] == [*mine.values(), "edited"]
    new = ["noise.wav", "source_1.wav", "source_2.wav", "turns.rttm", "turns.txt"]
    assert files_in(folder) == sorted(kept + new)
    assert (ran.err.count("kept"), "kept as turns_kept.txt" in ran.err) == (5, True)
    cli("separate", mix, "--overwrite")
    assert files_in(folder) == sorted(kept + new[1:3])


@pytest.mark.parametrize("record", [None, "{", '{"format_version": 1, "runs": [3]}'])
def test_without_a_record_all_is_kept(folder, record):
    fill(folder, {"a.wav": "old", "b.wav": "old"})
    (folder / RECORD_FILE).write_text(record) if record else (folder / RECORD_FILE).unlink()
    fill(folder, {"a.wav": "new"})
    assert texts(folder) == {"a.wav": "new", "a_kept.wav": "old", "b.wav": "old"}


def test_a_record_reaches_no_other_folder_and_a_newer_one_is_refused(folder):
    fill(folder, {"a.wav": "x"})
    (folder.parent / "theirs").write_text("x")
    record = folder / RECORD_FILE
    record.write_text(record.read_text().replace("a.wav", "../theirs"))
    fill(folder, {"b.wav": "y"})
    assert (folder.parent / "theirs").exists()
    record.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(FdbssError, match="newer fdbss"):
        fill(folder, {"b.wav": "z"})


def test_the_first_version_of_the_record_opens(folder):
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests/fixtures/record_v1.json", folder / RECORD_FILE)
    (run,) = read_runs(folder)
    assert (run.command, list(run.files)) == ("separate", ["source_1.wav", "source_2.wav"])
    assert (run.inputs[0][0].relative, run.settings["format"]) == ("../../mix.flac", "float")


def test_named_outputs_stop_a_plain_run_and_go_with_overwrite(cli, mix, folder, tmp_path):
    (tmp_path / "mine.txt").write_text("0\t1\tAna\n2\t3\tBen\n")
    cli("separate", mix, "--turns", "mine.txt")
    cli("separate", mix).refused("Ana.wav already exists")
    cli("separate", mix, "--overwrite")
    assert files_in(folder) == ["source_1.wav", "source_2.wav"]


def test_skip_existing_goes_by_content_and_loses_nothing(cli, mix, folder, scene):
    cli("separate", mix)
    before = (folder / "source_1.wav").read_bytes()
    os.utime(mix, (1, 1))
    assert "1 skipped" in cli("separate", mix, "--skip-existing").out
    write(mix, scene.mixture[::-1])
    assert "has changed" in cli("separate", mix, "--skip-existing").err
    assert (
        (folder / "source_1_kept.wav").read_bytes()
        == before
        != (folder / "source_1.wav").read_bytes()
    )
    assert "1 skipped" in cli("separate", mix, "--skip-existing").out


def test_other_tracks_in_debleeds_folder_are_left_alone(cli, tmp_path, show):
    for name, track in zip("abcd", [*show.mixture] * 2, strict=True):
        write(tmp_path / f"{name}.wav", track)
    assert (
        cli("debleed", "a.wav", "b.wav").status
        == cli("debleed", "c.wav", "d.wav", "--denoise").status
        == 0
    )
    assert cli("debleed", "c.wav", "d.wav", "--overwrite").err == ""
    assert files_in(tmp_path / "cleaned") == ["a.wav", "b.wav", "c.wav", "d.wav"]


def test_a_file_that_holds_no_filters_is_not_lost_to_them(cli, mix, tmp_path):
    (tmp_path / "notes.npz").write_text("mine")
    for _ in range(2):
        assert cli("separate", mix, "--save-filters", "notes.npz", "--overwrite").status == 0
    assert [path.read_text() for path in tmp_path.glob("notes_*")] == ["mine"]


@pytest.mark.parametrize("overwrite", [False, True])
def test_runs_at_once_never_mix_their_files(folder, monkeypatch, overwrite):
    folder.mkdir(parents=True)
    rename, refused = Path.replace, []
    monkeypatch.setattr(Path, "replace", lambda *paths: (time.sleep(0.005), rename(*paths))[1])

    def run(own):
        try:
            fill(folder, dict.fromkeys([f"{own}.wav", "a.wav", "b.wav"], own), overwrite=overwrite)
        except FdbssError:
            refused.append(own)

    threads = [threading.Thread(target=run, args=(own,)) for own in "wxyz"]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    (winner,) = set(texts(folder).values())
    assert (files_in(folder), len(refused)) == (
        ["a.wav", "b.wav", f"{winner}.wav"],
        3 * (not overwrite),
    )


def test_the_lock_of_a_killed_run_is_broken(folder):
    folder.mkdir(parents=True)
    dying = "import os, sys, pathlib, fdbss._io.placing as p\n"
    dying += "with p.placing(pathlib.Path(sys.argv[1])): os._exit(9)"
    assert subprocess.run([sys.executable, "-c", dying, folder]).returncode == 9
    fill(folder, {"a.wav": "x"})
    assert files_in(folder) == ["a.wav"]


@pytest.mark.parametrize("failing", range(6))
def test_a_file_that_is_held_open_is_named_and_both_runs_are_kept(folder, monkeypatch, failing):
    fill(folder, {"a.wav": "old", "b.wav": "old", "c.wav": "old"})
    (folder / "b.wav").write_text("edited")
    before, rename, calls = texts(folder), Path.replace, iter(range(99))

    def replace(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "It is open in another program")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(FdbssError, match=r"\.(wav|json) cannot be replaced.* are in .*new"):
        fill(folder, {"a.wav": "new", "b.wav": "new"})
    assert texts(folder / "new") == {"a.wav": "new", "b.wav": "new"}
    shutil.rmtree(folder / "new")
    assert texts(folder) == before


def test_ctrl_c_during_the_imports_prints_no_traceback():
    code = (
        "import os, sys\n"
        "sys.addaudithook(lambda e, a: e == 'import' and a[0] == 'numpy'"
        " and os.kill(os.getpid(), 2))\n"
        "from fdbss.__main__ import main; main()"
    )
    ran = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (130, "", "")


@pytest.mark.parametrize("nohup", [False, True])
def test_a_closed_terminal_cleans_up_unless_under_nohup(tmp_path, mix, nohup):
    code = (
        "import os, signal\n"
        "from fdbss._jobs import recording\n"
        "finish = recording.finish\n"
        "recording.finish = lambda *a: (os.kill(os.getpid(), signal.SIGHUP), finish(*a))[1]\n"
        "from fdbss.__main__ import main; main()"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code, "separate", mix],
        cwd=tmp_path,
        capture_output=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL
        ),
    )
    assert (ran.returncode, len(files_in(tmp_path))) == ((0, 5) if nohup else (130, 1))


def test_names_and_messages_survive_an_ascii_locale(tmp_path, mix, folder):
    (tmp_path / "mine.txt").write_text("0\t1\tZoë\n2\t3\t李\n4\t5\tZOË\n", encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = [*COMMAND, "separate", mix, "--turns", "mine.txt", "--timeline"]
    ran = subprocess.run(words, cwd=tmp_path, env=plain, capture_output=True)
    assert (ran.returncode, sorted(contents(folder))) == (0, ["Zoë.wav", "李.wav"])
    assert "Zoë.wav".encode() in ran.stdout
    assert b"one person" in ran.stderr


def test_a_drive_that_numbers_every_file_zero_has_outputs_too(cli, mix, monkeypatch):
    stat = os.stat

    def unnumbered(*path, **how):
        status = stat(*path, **how)
        times = {name: getattr(status, name) for name in ("st_mtime_ns", "st_ctime_ns", "st_mtime")}
        return os.stat_result((status[0], 0, *status[2:]), times)

    cli("separate", mix)
    monkeypatch.setattr(os, "stat", unnumbered)
    assert cli("separate", mix, "--overwrite").status == 0
    cli("separate", mix, "--save-filters", mix, "--overwrite").refused("is an input")


def test_what_a_killed_run_left_is_cleared_but_not_what_one_is_writing(folder):
    fill(folder, {"a.wav": "x"})
    code = (
        "import os, pathlib, sys\nfrom fdbss._io.staging import scratch_near\n"
        "with scratch_near(pathlib.Path(sys.argv[1])): os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", code, folder], check=False)
    (killed,) = folder.glob(".fdbss-partial-*")
    (old := folder / ".fdbss-partial-0").mkdir()
    os.utime(old, (1, 1))
    with scratch_near(folder) as in_use:
        fill(folder, {"a.wav": "y"})
        assert (killed.exists(), old.exists(), in_use.exists()) == (False, False, True)
