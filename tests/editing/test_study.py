"""Many recordings: their transcripts, their one table, and the people whom they share."""

import csv
import json

import pytest
from finished import apply, finished, save, words_in
from support import ROOT, files_in, write

import fdbss
from fdbss._chain.stored.known import Known
from fdbss._io.records import digest


def name(number, new):
    return lambda edits: edits["people"][number].update(name=new)


def rows_of(study):
    with (study / "segments.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_transcribing_again_keeps_tracks_names_and_corrected_words(cli, tmp_path, deaf_whisper):
    folder = finished(tmp_path / "study/mon/a")
    finished(tmp_path / "study/b")
    apply(folder, name(0, "=Ana"))
    apply(folder, lambda edits: edits["texts"].update({"0 600 2900": "As I said"}))
    save(folder, lambda edits: edits["texts"].update({"2 5600 6900": "Not yet applied"}))
    tracks = {x: (digest(x), x.stat().st_mtime_ns) for x in folder.glob("*.wav")}
    assert cli("transcribe", "study").status == 0
    assert tracks == {x: (digest(x), x.stat().st_mtime_ns) for x in folder.glob("*.wav")}
    assert cli("review", "study", "--apply").status == 0
    assert {x: y for x, y in words_in(folder).items() if x != "Word."} == {
        **dict.fromkeys(["As", "I", "said"], "=Ana"),
        **dict.fromkeys(["Not", "yet", "applied"], "source_3"),
    }
    rows = rows_of(tmp_path / "study")
    early = [x for x in rows if (x["recording"], x["speaker"]) == ("mon/a", "'=Ana")]
    assert [x["text"] for x in early if 0.6 <= float(x["start"]) < 2.9] == ["As I said"]
    assert {x["recording"] for x in rows} == {"b", "mon/a"}
    assert "Not yet applied" in [x["text"] for x in rows]


def test_a_table_or_a_document_that_the_user_changed_is_kept(cli, tmp_path, deaf_whisper):
    folder = finished(tmp_path / "study/a")
    cli("transcribe", "study")
    for path in (tmp_path / "study/segments.csv", folder / "transcript.docx"):
        path.write_text("mine")
    cli("transcribe", "study", "--model", "other/model")
    assert [x.read_text() for x in tmp_path.rglob("*_kept.*")] == ["mine", "mine"]


def test_a_folder_without_results_is_refused(cli, tmp_path):
    cli("transcribe", tmp_path).refused("holds no results", "fdbss separate")


@pytest.fixture
def interviews(tmp_path, voices):
    """The same two people, who sit the other way round the second time."""
    (tmp_path / "in").mkdir()
    for stem, order in (("a", 1), ("b", -1)):
        scene = fdbss.simulate(voices[:2][::order], talk="turns", duration=25, rt60=0.2)
        write(tmp_path / f"in/{stem}.wav", scene.mixture)
    return tmp_path / "separated"


def first_speakers(study):
    return [(study / x / "turns.txt").read_text().split()[2] for x in "ab"]


def test_a_person_is_named_once_for_the_whole_study(cli, interviews, tmp_path):
    assert cli("separate", "in", "--same-people", "--timeline").status == 0
    assert first_speakers(interviews) == ["source_1", "source_2"]
    save(interviews / "a", name(0, "Ana"))
    assert "Named in b too" in cli("review", interviews / "a", "--apply").err
    assert first_speakers(interviews) == ["Ana", "source_2"]
    assert {"Ana.wav", "source_2.wav"} < set(files_in(interviews / "b"))

    assert cli("review", interviews, "--save-voices", "voices.npz").status == 0
    cli("separate", "in", "--known", "voices.npz", "--timeline", "-o", "later")
    assert first_speakers(tmp_path / "later") == ["Ana", "source_2"]


def test_without_the_flag_a_number_means_nobody_elsewhere(cli, tmp_path, deaf_whisper):
    one, other = (finished(tmp_path / "study" / x) for x in "ab")
    cli("transcribe", "study")
    cli("review", "study", "--save-voices", "voices.npz").refused("Nobody has a name")
    save(one, name(0, "Ana"))
    cli("review", "study", "--apply")
    assert ("Ana.wav" in files_in(one), "Ana.wav" in files_in(other)) == (True, False)


def test_stored_voices_and_a_studys_record_open(cli, tmp_path, deaf_whisper):
    assert list(Known.of(ROOT / "tests/fixtures/voices_v1.npz").voices) == ["Ana", "Ben"]
    finished(tmp_path / "study/a")
    (table := tmp_path / "study/segments.csv").write_text("as fdbss wrote it")
    record = {"format_version": 1, "table": digest(table)}
    table.with_name(".fdbss-study.json").write_text(json.dumps(record))
    cli("transcribe", "study/a")
    assert (len(rows_of(table.parent)) > 3, list(tmp_path.rglob("*_kept*"))) == (True, [])
