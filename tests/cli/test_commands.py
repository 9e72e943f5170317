import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import files_in, quality, read_sources, write

import fdbss
from fdbss import _shell


def test_demo_separates_and_may_be_run_again(cli, tmp_path):
    (tmp_path / "demo").mkdir()
    (tmp_path / "demo/scene.json").write_text('{"demo": true}')
    (tmp_path / "demo/source_1.wav").write_text("from an earlier demo")
    ran = cli("demo")
    assert json.loads((tmp_path / "demo/scene.json").read_text())["demo"] is True
    assert ran.status == 0
    assert "synthetic" in ran.out
    assert "demo/report.html" in ran.out
    truth = [soundfile.read(tmp_path / f"demo/image_{k}.wav")[0][:, 0] for k in (1, 2)]
    assert quality(read_sources(tmp_path / "demo"), truth) > 15


def test_demo_spares_a_users_files(cli, mix, tmp_path):
    cli("demo", "-o", ".").refused("mix.wav already exists")
    assert files_in(tmp_path) == ["mix.wav"]


def test_simulate_separate_evaluate(cli, tmp_path):
    flags = "--order 1 --room 5 4 3 --spacing 0.2 --angles 40 135 --duration 4 --seed 3"
    assert cli("simulate", *flags.split(), "-o", "s").status == 0
    assert files_in(tmp_path / "s") == ["image_1.wav", "image_2.wav", "mix.wav", "scene.json"]
    geometry = json.loads((tmp_path / "s/scene.json").read_text())
    assert (geometry["room_m"], geometry["angles_degrees"]) == ([5, 4, 3], [40, 135])
    cli("separate", "s/mix.wav", "-o", ".")
    words = "evaluate --mixture s/mix.wav --reference s/image_1.wav --reference s/image_2.wav"
    words += " --estimate mix/source_2.wav mix/source_1.wav"
    scores = json.loads(cli(*words.split(), "--json").out)
    assert scores["talkers"][0]["estimate"] == "mix/source_1.wav"
    assert scores["mean"]["sdr_gain_db"] > 12
    mix, image = (
        soundfile.read(tmp_path / f"s/{name}.wav")[0][:, 0] for name in ("mix", "image_1")
    )
    errors = [np.sum((image - signal) ** 2) for signal in (mix, read_sources(tmp_path / "mix")[0])]
    assert scores["talkers"][0]["snr_gain_db"] == pytest.approx(
        10 * np.log10(errors[0] / errors[1]), abs=0.01
    )
    assert f"{scores['mean']['sir_db']:.1f}" in cli(*words.split()).out.splitlines()[-1]


def test_simulate_takes_a_list_of_voices_and_never_replaces_one(cli, tmp_path, truth):
    write(tmp_path / "a.wav", truth[0], 8000)
    write(tmp_path / "mix.wav", truth[1])
    assert "Voices: a.wav, mix.wav" in cli("simulate", "--speech", "a.wav", "mix.wav").out
    cli("simulate").refused("--overwrite")
    cli("simulate", "--speech", ".", "-o", ".", "--overwrite").refused("is an input")


def test_flags_reach_the_pipeline(cli, mix, tmp_path, scene):
    options = {"preset": "paper", "window": 2048, "hop": 512, "active": 60, "iterations": 7}
    options |= {"iva": "auxiliary", "complete": "weighted-lasso", "epsilon": 0.2, "scaling": "inv"}
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    ran = cli("separate", mix, *words, "--verbose", "--align", "--no-lengthen", "--mask")
    assert "7 IVA iterations on 615 of 1025 bins" in ran.out
    expected = fdbss.separate(scene.mixture, 16000, align=True, mask=True, **options).sources
    np.testing.assert_allclose(read_sources(tmp_path / "separated/mix"), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("separate", "INPUT"),
        ("separate --mic mix.wav", "--mic two or more"),
        ("separate mix.wav --active 101", "active must be"),
        ("separate mix.wav --active many", "--active"),
        ("separate mix.wav --complete magic", "lasso"),
        ("separate mix.wav --jobs 0", "jobs"),
        ("separate mix.wav --speakers many", "auto"),
        ("separate mix.wav --channels 1 3", "channels"),
        ("separate mix.wav --channels 1", "two or more"),
        ("separate mix.wav --preset paper --follow", "fixed filters only"),
        ("separate -", "standard input"),
        ("separate mix.wav --frobnicate", "--frobnicate"),
        ("separate mix.wav --overwrite --skip-existing", "not both"),
        ("seperate mix.wav", "No such command"),
        ("apply gone.npz mix.wav", "does not exist"),
        ("simulate --rt60 0.02", "dry"),
        ("simulate --rt60 9", "limit"),
        ("simulate --rt60 0.3 --order 2", "not both"),
        ("simulate --distance 9", "outside the room"),
        ("simulate --angles 30 60 90", "3 voices"),
        ("simulate --spacing nan", "spacing"),
        ("simulate --seed -1", "--seed"),
        ("simulate --speech gone", "does not exist"),
        (
            "evaluate --mixture mix.wav --reference mix.wav --estimate mix.wav mix.wav",
            "one of each",
        ),
        (
            "evaluate --mixture mix.wav --reference mix.wav mix.wav --estimate mix.wav mix.wav",
            "same",
        ),
        ("compare .", "image_1"),
        ("compare gone", "not a folder"),
        ("compare --active 0", "active"),
        ("reproduce", "idt"),
        ("reproduce idt --speech mix.wav", "2 voices"),
        ("reproduce idt -o mix.wav", "Cannot write"),
        ("reproduce all --signal gone.wav", "does not exist"),
    ],
)
def test_mistakes_get_a_short_message(cli, mix, tmp_path, words, cause):
    cli(*words.split()).refused(cause)
    assert files_in(tmp_path) == ["mix.wav"]


def test_the_help_says_where_to_start(cli):
    assert "Start with `fdbss demo`" in cli("--help").out


def test_version(cli):
    assert cli("--version").out.startswith(f"fdbss, version {fdbss.__version__}\n")


def test_names_cannot_steer_the_terminal(cli):
    assert "\x1b" not in cli("separate", "a\x1b[2J\nb.wav").err


def test_separate_imports_nothing_heavy(mix, tmp_path):
    code = "import sys, fdbss._cli as c; c.run(['separate', 'mix.wav']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    heavy = {"scipy", "sklearn", "pyroomacoustics", "matplotlib", "mir_eval", "joblib", "jinja2"}
    heavy |= {"av", "soxr"}
    assert (tmp_path / "separated/mix/source_2.wav").exists()
    assert heavy.isdisjoint(printed.split())


def test_help_shows_the_everyday_flags_first(cli):
    everyday, method = cli("separate", "--help").out.split("The method:")
    assert "--speakers" in everyday
    assert "--window" in method
    assert everyday.count("INPUT...") == 1


def test_commands_are_quoted_for_windows_on_windows(monkeypatch):
    monkeypatch.setattr(_shell, "_WINDOWS", True)
    words = ["fdbss", "C:\\a\\b.wav", "it's & co.wav", "100%PATH%", "my folder\\"]
    quoted = 'fdbss C:\\a\\b.wav "it\'s & co.wav" "100"^%"PATH"^%"" "my folder\\\\"'
    assert _shell.command_line(words) == quoted
