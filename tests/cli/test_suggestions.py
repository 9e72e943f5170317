"""Whatever a message tells the user to run, runs."""

import html
import re
import shlex

import pytest
from support import write

# The command, what its message suggests, and the command that follows the suggestion.
CASES = [
    ("separate done.wav", "Pass --overwrite", "+ --overwrite"),
    (
        "separate a.wav --denoise --skip-existing",
        "in place of --skip-existing",
        "separate a.wav --denoise --overwrite",
    ),
    ("separate mix.wav --speakers 1 --preset paper", "Set it to 2", "+ --speakers 2"),
    ("separate mix.wav --epsilon 0.1", "set complete to lasso", "+ --complete lasso"),
    ("separate mix.wav --delays-ms 0.1 0", "set complete to tdoa", "+ --complete tdoa"),
    ("separate mix.wav --preset paper --denoise", "auto preset", "+ --preset auto"),
    ("separate mix.wav --language en", "Add --transcript", "+ --transcript"),
    ("separate mix.wav --save-filters source_1.wav", "room.npz", "+ --save-filters room.npz"),
    (
        "separate a.wav --no-follow",
        "--mic A.wav --mic B.wav",
        "separate --mic a.wav --mic b.wav --no-follow",
    ),
    ("separate dead.wav --reference-mic 1", "reference-mic to 2", "+ --reference-mic 2"),
    ("separate wide.wav --images --format flac", "--format pcm24", "+ --format pcm24"),
    ("debleed a.wav other.wav", "--no-sync", "+ --no-sync"),
]


@pytest.fixture
def inputs(cli, tmp_path, scene, rng):
    audio = scene.mixture[:, :32_000]
    files = {
        "mix": audio,
        "done": audio,
        "a": audio[0],
        "b": audio[1],
        "dead": [0 * audio[0], *audio],
    }
    files |= {"wide": [*audio, *[0 * audio[0]] * 7], "other": scene.mixture[1, :32_000:-1]}
    for name, samples in files.items():
        write(tmp_path / f"{name}.wav", samples)
    write(tmp_path / "separated/a/noise.wav", audio)
    write(tmp_path / "separated/done/source_1.wav", audio)


@pytest.mark.parametrize(("command", "suggestion", "remedy"), CASES)
def test_an_errors_remedy_works(cli, inputs, deaf_whisper, command, suggestion, remedy):
    ran = cli(*command.split())
    assert (ran.status, suggestion in ran.err) == (1, True), ran.err
    ran = cli(*re.sub(r"^\+", command, remedy).split())
    assert ran.status == 0, ran.err


def test_a_warnings_count_can_be_set(cli, tmp_path, three):
    talk = write(tmp_path / "talk.wav", three.mixture)
    assert "Set speakers to 3, and leave out no-follow" in cli("separate", talk, "--no-follow").err
    assert cli("separate", talk, "--speakers", 3, "--overwrite").status == 0


@pytest.mark.parametrize(
    ("command", "page"),
    [
        (
            "separate --mic a.wav --mic b.wav --report --save-filters f.npz --level -20",
            "separated/a/report.html",
        ),
        ("apply room.npz mix.wav --report -o again", "again/mix/report.html"),
        ("debleed a.wav + a.wav b.wav + b.wav --report -o c", "c/report.html"),
        ("reproduce ecg", "reproduction/ecg.html"),
    ],
)
def test_a_pages_command_runs_where_the_first_did(cli, inputs, tmp_path, result, command, page):
    result.filters.save(tmp_path / "room.npz")
    assert cli(*command.split()).status == 0
    shown = re.search(r"<pre>(?:<!--.*?-->)?(fdbss [^<]*)", (tmp_path / page).read_text())[1]
    (tmp_path / page).unlink()
    assert cli(*shlex.split(html.unescape(shown))[1:]).status == 0
    assert (tmp_path / page).exists()
