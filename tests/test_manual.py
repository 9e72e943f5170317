"""The manual's examples and the scripts in pipelines/ do what they say."""

import json
import re
import runpy
import shlex
import sys

import numpy as np
import pytest
import soundfile
from support import ROOT, best_quality, quality

from fdbss import Stream, stages
from fdbss._cli import cli as commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def check_command(cli, line, folder):
    """It must write what its comment says, and something, and its talkers must be separated."""
    before = set(folder.rglob("*"))
    ran = cli(*shlex.split(line, comments=True)[1:])
    assert ran.status == 0, f"{line}\n{ran.err}"
    new = set(folder.rglob("*")) - before
    for name in re.findall(r"[\w./]+", line.partition("writes ")[2]):
        assert any(path.match(name) for path in new), name
    if "--json" in line:
        assert json.loads(ran.out)["mean"]["sdr_gain_db"] > 15
    else:
        assert any(path.is_file() and path.stat().st_size for path in new)
    talkers = [soundfile.read(path)[0] for path in new if path.stem.startswith("source_")]
    if "data/example" in line and talkers:
        assert best_quality(talkers, example_talkers()) > (3 if "paper" in line else 12)


def example_talkers():
    return [soundfile.read(ROOT / f"data/example/image_{k}.flac")[0][:, 0] for k in (1, 2)]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("fdbss._experiments.reproduction.QUICK_TRIALS", 2)
    monkeypatch.setattr("fdbss._experiments.reproduction.QUICK_PERCENTS", (35, 100))
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            # The other lines install, or run this very suite or the scripts tested below.
            if line.startswith("fdbss "):
                check_command(cli, line, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(target)), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_flag_and_stage_is_in_the_manual():
    flags = {p.opts[-1] for c in commands.commands.values() for p in c.params if "--" in p.opts[-1]}
    assert flags - {*re.findall(r"--[\w-]+", text_of(ROOT / "docs/command-line.md"))} == set()
    assert {*stages.__all__} - {*re.findall(r"\w+", text_of(ROOT / "docs/python.md"))} == set()


@pytest.fixture
def script(tmp_path, monkeypatch, capsys):
    def run(name):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name])
        runpy.run_path(ROOT / "pipelines" / name, run_name="__main__")
        return capsys.readouterr().out

    return run


def test_separate_recording(script, tmp_path):
    script("separate_recording.py")
    found = [soundfile.read(tmp_path / f"separated/mix_talker_{k}.wav")[0] for k in (1, 2)]
    assert quality(found, example_talkers()) > 15


def test_separate_live(script, tmp_path):
    assert "speaking: [1, 2]" in script("separate_live.py")
    found = soundfile.read(tmp_path / "separated/live.wav")[0].T
    live, mixture = Stream(16000, 2), soundfile.read(ROOT / "data/example/mix.flac")[0].T
    np.testing.assert_array_equal(found, np.hstack([live.process(mixture), live.flush()]))
    # Two who talk at once from a cold start get 4 to 6 dB by the luck of the framing; halving, 3.
    assert best_quality(found[:, 64000:], [talker[64000:] for talker in example_talkers()]) > 3.5


def test_idt_stage_by_stage(script):
    rows = [line.split() for line in script("idt_stage_by_stage.py").splitlines()[2:]]
    gains = {(percent, name): (float(ls), float(inv)) for percent, name, ls, inv in rows}
    assert gains["35", "LASSO"][0] > 12
    assert gains["20", "TDOA"][0] > gains["20", "TDOA"][1] + 5


def test_compare_own_completion(script, tmp_path):
    assert "interpolate" in script("compare_own_completion.py")
    assert (tmp_path / "comparison/own/compare.csv").read_text().count(",interpolate,") == 3
