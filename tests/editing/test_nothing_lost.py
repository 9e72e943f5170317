"""No command loses work, in whatever order commands and edits come."""

import os
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import soundfile
from finished import apply, give, save
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import RATE, contents, files_in, write

import fdbss
from fdbss._editing.folder import Results
from fdbss._editing.saving import load_draft
from fdbss._editing.words import key_of

RUN = ("separate", "--speakers", 2, "--transcript", "--save-filters", "people.npz")
EDITS = ("name", "reword", "move", "edit a track", "apply")
COMMANDS = (
    "overwrite",
    "skip",
    "skip with more",
    "another recording",
    "record over",
    "lose a track",
)


class User:
    """Does things, and remembers what must still be there."""

    def __init__(self, cli, scene):
        self.cli, self.scene, self.folder = cli, scene, Path("separated/talk")
        self.names, self.texts, self.spans, self.marks, self.saved = {}, {}, {}, [], set()
        write(Path("mon/talk.wav"), scene.mixture)
        write(Path("tue/talk.wav"), scene.mixture[::-1])
        assert cli(*RUN, "mon/talk.wav").status == 0
        self.round = 0  # within which a later edit of the same thing replaces an earlier one

    def do(self, action, number):
        results = Results.of(self.folder)
        if action == "name":
            self.names[self.round] = name = f"Name {number}"
            save(self.folder, lambda edits: edits["people"][0].update(name=name))
        elif action == "reword":
            self.texts[self.round] = text = f"Words {number}"
            key = key_of(results.transcript[0], results.found)
            save(self.folder, lambda edits: edits["texts"].update({key: text}))
        elif action == "move":
            self.spans[number] = (0.5 * number, 0.5 * number + 0.4)
            save(self.folder, give(0, *self.spans[number], 1))
        elif action == "edit a track":
            path = self.folder / next(iter(results.standing.values())).name
            track = soundfile.read(path)[0]
            track[-1 - number] = mark = 2 + number
            self.marks.append(mark)
            write(path, track)
        elif action == "apply":
            apply(self.folder)
            self.saved = {x for x in self.saved if x[0] != self.round}
            self.saved |= {
                (self.round, name) for name in self.names_in("people.npz") if "Name" in name
            }
        else:
            self.run(action, results)

    def run(self, action, results):
        if action == "record over":
            write(Path("mon/talk.wav"), 0.9 * soundfile.read("mon/talk.wav")[0].T)
        if action == "lose a track":
            (self.folder / list(results.standing.values())[1].name).unlink()
        words = {
            "skip": ("mon/talk.wav", "--skip-existing"),
            "lose a track": ("mon/talk.wav", "--skip-existing"),
            "skip with more": ("mon/talk.wav", "--skip-existing", "--timeline", "--level", -20),
            "another recording": ("tue/talk.wav", "--overwrite"),
        }.get(action, ("mon/talk.wav", "--overwrite"))
        assert self.cli(*RUN, *words).status == 0
        self.round += action in ("overwrite", "record over", "lose a track")

    def names_in(self, path):
        return fdbss.Filters.load(path).names

    def check(self):
        folders = [path.parent for path in Path().rglob(".fdbss-review.json")]
        drafts = []
        for folder in folders:
            for talker in Results.of(folder).obstacle and self.lost_from(folder):
                write(folder / talker, np.zeros(self.scene.mixture.shape[1]))
            drafts.append(load_draft(Results.of(folder)).edits)
        assert set(self.names.values()) <= {x.name for edits in drafts for x in edits.people}
        assert set(self.texts.values()) <= {x for edits in drafts for x in edits.texts.values()}
        assert set(self.spans.values()) <= {(x.start, x.end) for y in drafts for x in y.spans}
        visible = [path for path in Path("separated").rglob("*.wav") if "/." not in str(path)]
        assert set(self.marks) <= {x for path in visible for x in soundfile.read(path)[0][-20:]}
        saved = {name for path in Path().glob("people*.npz") for name in self.names_in(path)}
        assert {name for _, name in self.saved} <= saved

    def lost_from(self, folder):
        """The tracks that this user deleted, which they put back to open the results."""
        record = (folder / ".fdbss.json").read_text()
        return [x for x in set(re.findall(r'"file": "(.*)"', record)) if not (folder / x).exists()]


@settings(max_examples=15)
@given(st.lists(st.sampled_from(EDITS + EDITS + COMMANDS), min_size=3, max_size=8))
@example(["name", "reword", "apply", "move", "overwrite"])
@example(["edit a track", "name", "apply", "overwrite"])
@example(["move", "apply", "edit a track", "move", "apply", "skip with more", "record over"])
@example(["name", "apply", "another recording", "lose a track"])
def test_no_sequence_loses_work(cli, tmp_path_factory, monkeypatch, scene, deaf_whisper, actions):
    monkeypatch.chdir(tmp_path_factory.mktemp("user"))
    user = User(cli, scene)
    for number, action in enumerate(actions):
        user.do(action, number)
        user.check()


def test_the_reports_command_keeps_the_reviewed_results_whole(cli, mix, tmp_path):
    cli("separate", mix, "--report", "--speakers", 2)
    folder = tmp_path / "separated/mix"
    apply(folder, lambda edits: edits["people"][0].update(name="Ana"))
    page = (folder / "report.html").read_text()
    assert str(tmp_path) not in page
    command = unescape(re.search(r"command 0-->(.*?)<!--", page)[1])
    assert "moved to separated/mix/kept" in cli(*shlex.split(command)[1:]).err
    kept = Results.of(folder / "kept")
    assert (kept.applied.name_of(0), kept.takes[0].path.samefile(mix)) == ("Ana", True)


def test_skip_existing_adds_what_is_missing_and_says_what_it_cannot(
    cli, mix, tmp_path, deaf_whisper
):
    cli("separate", mix, "--level", -20, "--speakers", 2)
    folder = tmp_path / "separated/mix"
    apply(folder, lambda edits: edits["people"][0].update(name="Ana"))
    before = contents(folder)
    ran = cli(
        "separate",
        mix,
        "--skip-existing",
        "--transcript",
        "--timeline",
        "--report",
        "--denoise",
        "--level",
        -20,
    )
    assert (ran.status, contents(folder)) == (0, before)
    assert "so --denoise had no effect" in ran.err
    for name in ("transcript.txt", "turns.txt", "report.html"):
        assert "Ana" in (folder / name).read_text()
    assert "1 skipped" in (again := cli("separate", mix, "--skip-existing", "--transcript")).out
    assert (again.err, "added" in again.out) == ("", False)


def test_skip_existing_brings_back_a_missing_track(cli, mix, tmp_path):
    cli("separate", mix, "--timeline", "--speakers", 2)
    folder = tmp_path / "separated/mix"
    before = (files_in(folder), contents(folder))
    (folder / "source_2.wav").unlink()
    assert (
        "source_2.wav was missing" in cli("separate", mix, "--skip-existing", "--speakers", 2).err
    )
    assert (files_in(folder), contents(folder)) == before


def test_another_recording_of_the_same_name_gets_its_own_folder(cli, tmp_path, scene):
    for day, mixture in (("mon", scene.mixture), ("tue", scene.mixture[::-1])):
        assert cli("separate", write(tmp_path / day / "ZOOM0001.wav", mixture)).status == 0
    before = contents(tmp_path / "separated")
    cli("separate", "tue/ZOOM0001.wav").refused("tue_ZOOM0001", "--overwrite")
    os.rename("mon", "monday")
    for day in ("tue", "monday"):
        assert cli("separate", f"{day}/ZOOM0001.wav", "--overwrite").status == 0
    assert contents(tmp_path / "separated") == before
    assert sorted(os.listdir("separated")) == ["ZOOM0001", "tue_ZOOM0001"]


@pytest.mark.parametrize("names", ["ab", "cd"])
def test_a_second_episode_leaves_the_firsts_mixdown(cli, tmp_path, show, names):
    for episode, tracks, audio in (
        ("one", "ab", show.mixture),
        ("two", names, show.mixture[:, RATE:]),
    ):
        before = contents(tmp_path / "cleaned")
        paths = [
            write(tmp_path / episode / f"{x}.wav", y) for x, y in zip(tracks, audio, strict=True)
        ]
        ran = cli("debleed", *paths, "--level", -19, "--overwrite")
    assert before.items() < contents(tmp_path / "cleaned").items()
    assert f"cleaned/two_{names[0]}/mixdown.wav" in ran.out
