"""``corrections.txt`` as people write it, and the files that earlier releases left."""

import json
import shutil

import numpy as np
import pytest
from finished import NAMES, RATE, TURNS, apply, finished, give, save, tracks_in, turns_in, words_in
from support import ROOT, files_in, write

from fdbss._editing.folder import Results
from fdbss._editing.saving import load_draft

AS_FOUND = [(NAMES[k - 1], start, end) for k, start, end in TURNS]


@pytest.fixture
def folder(tmp_path):
    return finished(tmp_path / "talk")


@pytest.fixture
def by_hand(cli, folder):
    def run(text):
        (folder / "corrections.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("review", folder, "--apply")

    return run


@pytest.mark.parametrize(
    "text",
    [
        "5.5\t7\tsource_1\twas: source_3\n",
        "# mine\r\n0:05,5\t0:07\tSource_1\tWas:source_3\r\n\r\n".encode("utf-16"),
        "5.5    7    source_1    was: source_3",
        "start\tend\tname\twas\n5.5\t7\tsource_1\twas: source_3\n",
        "5.4 - 7.2 source_1",
        "6\t6\tsource_1",
    ],
)
def test_a_line_gives_a_turn_away_once(by_hand, cli, folder, text):
    assert by_hand(text).status == 0
    assert turns_in(folder) == [(name.replace("3", "1"), a, b) for name, a, b in AS_FOUND]
    assert "already" in cli("review", folder, "--apply").out


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("1\t2\tsource_2\twas: Anna", "nobody here is called Anna"),
        ("2.5\t3\tsource_3", "source_1 and source_2 speak"),
        ("5.1\t5.4\tsource_3", "nobody speaks"),
        ("1\t2\tsource_2\twas: source_1\n1\t2\t(nobody)\twas: source_1", "line 2 gives away"),
        ("1\t200\tsource_2\twas: source_1", "past the end"),
        ("1\t2\tAna\n8\t9\tBen", "Ana speaks there"),
    ],
)
def test_a_doubtful_line_is_named_and_nothing_changes(by_hand, folder, text, phrase):
    before = files_in(folder)
    by_hand(text).refused("corrections.txt, line", phrase)
    assert (files_in(folder), turns_in(folder)) == (sorted([*before, "corrections.txt"]), AS_FOUND)


def test_two_who_speak_at_once_swap_their_sound(by_hand, folder):
    before, middle = tracks_in(folder), round(2.75 * RATE)
    by_hand("2.5\t3\tsource_2\twas: source_1\n2.5\t3\tsource_1\twas: source_2")
    after = tracks_in(folder)
    assert [after[name][middle] for name in NAMES] == [before[NAMES[k]][middle] for k in (1, 0, 2)]


def test_a_line_over_the_whole_recording_merges(by_hand, folder):
    by_hand("0\t12\tsource_1\twas: source_3")
    assert sorted(tracks_in(folder)) == NAMES[:2]


def test_a_line_is_added_to_those_of_the_page(cli, folder):
    apply(folder, lambda edits: (give(0, 7.5, 9, 1)(edits), edits["people"][1].update(name="Ben")))
    save(folder, lambda edits: edits["texts"].update({"2 5600 6900": "Mine"}))
    with (folder / "corrections.txt").open("a") as file:
        file.write("7.5\t8\tsource_3\twas: Ben\n")
    assert cli("review", folder, "--apply").status == 0
    assert turns_in(folder)[3:5] == [("source_3", 7.5, 8), ("Ben", 8, 9)]
    assert words_in(folder)["Mine"] == "source_3"


def test_apply_needs_corrections(cli, folder):
    cli("review", folder, "--apply").refused("has no corrections.txt")


@pytest.mark.parametrize("version", [1, 2])
def test_a_review_of_each_version_opens_whole(tmp_path, rng, version):
    stored = ROOT / f"tests/fixtures/review_v{version}"
    hidden = {"record.json": ".fdbss.json", "state.json": ".fdbss-review.json"}
    hidden["original.json"] = ".fdbss-original/original.json"
    for path in stored.iterdir():
        (target := tmp_path / hidden.get(path.name, path.name)).parent.mkdir(exist_ok=True)
        shutil.copy(path, target)
    found = json.loads((stored / "record.json").read_text())["runs"][0]["found"]
    originals = [f".fdbss-original/{name}.wav" for name in NAMES[:2] if version > 1]
    for name in [talker["file"] for talker in found["talkers"]] + originals:
        write(tmp_path / name, rng.normal(0, 0.1, found["samples"]))
    results = Results.of(tmp_path)
    edits = load_draft(results).edits
    (span,), (text,) = edits.spans, edits.texts.values()
    assert (edits.name_of(0), span.who, span.was, text) == ("Ana", 1, 0, "My own words.")
    assert (results.applied == edits) == (version == 2)
    apply(tmp_path)
    inner = np.s_[round((span.start + 0.1) * 16000) : round((span.end - 0.1) * 16000)]
    assert words_in(tmp_path)["own"] == "source_2"
    assert tracks_in(tmp_path)["Ana"][inner].any() == (version == 2)  # whose tracks are made up
