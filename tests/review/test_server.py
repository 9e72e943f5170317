"""What the review's server gives, and to whom."""

import io
import json
import shutil
import signal
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile
from support import RATE, files_in, quality, read_sources, write

from fdbss._review.session import Session


def ask(address, path="", method="GET", body=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=20)
    target = path if path.startswith("/") else parts.path + path
    connection.request(
        method, target, body and json.dumps(body), {"Content-Type": "application/json"} | headers
    )
    response = connection.getresponse()
    return response.status, response.read()


def results_of(address):
    return json.loads(ask(address, "results")[1])


def applied(address, change):
    results = results_of(address)
    change(results["edits"])
    saved = json.loads(ask(address, "edits", "PUT", results)[1])
    ask(address, "applying", "POST", saved)
    while (state := json.loads(ask(address, "applying")[1]))["running"]:
        time.sleep(0.02)
    return state


def longest(address, talker):
    own = [turn for turn in results_of(address)["turns"] if turn["was"] == talker]
    return max(own, key=lambda turn: turn["end"] - turn["start"])


def test_only_its_own_page_is_answered(serve, folder):
    address = serve(folder)
    host, results = urlsplit(address).netloc, results_of(address)
    assert host.startswith("127.0.0.1:")
    assert ask(address, Origin=f"http://{host}")[0] == 200
    for path in ("/", "/results", "/guess/results", "/%C3%A9/"):
        assert ask(address, path)[0] == 403
    for headers in (
        {"Host": "example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
    ):
        assert (
            ask(address, "results", **headers)[0]
            == ask(address, "edits", "PUT", results, **headers)[0]
            == 403
        )
    assert ask(address, "edits", "PUT", results, **{"Content-Type": "text/plain"})[0] == 415
    for path in ("../../talk.wav", "..%2Fserver.py", "turns.txt"):
        assert ask(address, path)[0] == 404
    assert not (folder / "corrections.txt").exists()


def test_a_link_out_of_the_folder_is_not_played(serve, folder, tmp_path):
    (folder / "source_2.wav").rename(tmp_path / "private.wav")
    (folder / "source_2.wav").symlink_to(tmp_path / "private.wav")
    assert results_of(serve(folder))["files"] == ["source_1.wav"]


def test_any_range_of_any_lanes_is_their_sum(serve, folder, swaying):
    address, sources = serve(folder), read_sources(folder)
    for query, wanted in (
        ("lane=-1", swaying.mixture[0]),
        ("lane=1", sources[1]),
        ("lane=0&lane=1", sources.sum(0)),
    ):
        whole = ask(address, f"sound.wav?{query}")[1]
        assert quality([soundfile.read(io.BytesIO(whole))[0]], [wanted]) > 35
    for first, last in ((0, 1), (41, 50), (100_001, 700_000)):
        assert ask(address, f"sound.wav?{query}", Range=f"bytes={first}-{last}") == (
            206,
            whole[first : last + 1],
        )
    extremes = np.frombuffer(ask(address, "waveform?lane=1&start=10&end=20&columns=100")[1], "<f4")
    columns = sources[1, 10 * RATE : 20 * RATE].reshape(100, -1) * 0.9 / np.abs(sources).max()
    np.testing.assert_allclose(extremes[1::2], columns.max(axis=1), atol=1e-3)
    assert (
        ask(address, "sound.wav?lane=8")[0]
        == ask(address, "waveform?start=nan&end=1&columns=1")[0]
        == 400
    )


def test_renaming_separates_nothing_and_reaches_every_file(
    serve, folder, monkeypatch, deaf_whisper
):
    before, name = read_sources(folder), "<b>Zoë"
    monkeypatch.setattr("fdbss._jobs.recording.plan_for", None)
    monkeypatch.setattr(deaf_whisper, "words", None)
    assert applied(serve(folder), lambda edits: edits["people"][0].update(name=name)) == {
        "running": False,
        "notes": [],
    }
    np.testing.assert_array_equal(soundfile.read(folder / "_b_Zoë.wav")[0], before[0])
    assert "source_1.wav" not in files_in(folder)
    for file in ("turns.txt", "transcript.txt", "transcript.vtt", "report.html", "corrections.txt"):
        text = (folder / file).read_text()
        assert ("Zoë" in text, "source_1" in text) == (True, False)
    assert name not in (folder / "report.html").read_text()


def test_a_turn_changes_hands_and_corrected_words_survive(serve, folder, cli, swaying):
    address = serve(folder)
    results, turn = results_of(address), longest(address, 0)
    middle = (turn["start"] + turn["end"]) / 2
    said = (x for x in results["transcript"] if x["was"] == 0 and x["start"] > middle - 0.6)

    def change(edits):
        edits["spans"].append(turn | {"who": 1})
        edits["people"][1]["name"] = "Ben"
        edits["texts"][next(said)["key"]] = "My own words"

    assert "error" not in applied(address, change)
    segments = json.loads((folder / "transcript.json").read_text())["segments"]
    assert [x["speaker"] for x in segments if x["text"] == "My own words"] == ["Ben"]
    assert {x["speaker"] for x in segments if abs(x["start"] - middle) < 1} == {"Ben"}
    inner, ben = (
        np.s_[round((middle - 0.5) * RATE) : round((middle + 0.5) * RATE)],
        soundfile.read(folder / "Ben.wav")[0],
    )
    assert quality([ben[inner]], [swaying.mixture[0, inner]]) > 25
    cli("separate", "talk.wav", "--turns", folder / "corrections.txt", "-o", "again")
    again = soundfile.read(folder / "../../again/talk/Ben.wav")[0]
    assert (quality([again[inner]], [ben[inner]]) > 25, quality([again], [ben]) > 15) == (
        True,
        True,
    )


def test_lanes_are_heard_with_the_corrections_before_those_are_applied(serve, folder):
    address, sources = serve(folder), read_sources(folder)
    results = results_of(address)
    results["edits"]["spans"].append({"who": 1, "was": 0, "start": 10, "end": 20})
    ask(address, "edits", "PUT", results)
    sources[1, 10 * RATE : 20 * RATE] += sources[0, 10 * RATE : 20 * RATE]
    heard = soundfile.read(io.BytesIO(ask(address, "sound.wav?lane=1")[1]))[0]
    assert quality([heard], sources[1:]) > 25


def test_two_who_are_one_are_merged(serve, cli, tmp_path, swaying):
    cli("separate", write(tmp_path / "a.wav", swaying.mixture), "--speakers", 3)
    folder = tmp_path / "separated/a"
    owners = [np.argmax(swaying.images[:, 0] @ source) for source in read_sources(folder)]
    first, second = (k for k in range(3) if owners.count(owners[k]) == 2)
    assert "error" not in applied(
        serve(folder), lambda edits: edits["people"][first].update(into=second)
    )
    del owners[first]
    assert quality(read_sources(folder), swaying.images[owners, 0]) > 15


def test_a_failure_leaves_the_files_and_the_corrections(serve, folder, monkeypatch):
    before, address = (
        {name: (folder / name).read_bytes() for name in files_in(folder)},
        serve(folder),
    )
    monkeypatch.setattr("fdbss._jobs.finishing.write_transcript", lambda *_: 1 / 0)
    moved = longest(address, 0) | {"who": 1}
    assert "ZeroDivisionError" in applied(address, lambda x: x["spans"].append(moved))["error"]
    assert {name: (folder / name).read_bytes() for name in before} == before
    assert (
        results_of(serve(folder))["edits"]
        == results_of(address)["edits"]
        != results_of(address)["applied"]
    )


@pytest.mark.parametrize("command", ["debleed a.flac b.wav", "apply room.npz both.wav"])
def test_the_folders_of_debleed_and_apply_are_corrected_too(
    serve, cli, tmp_path, show, swaying, followed, command
):
    (
        write(tmp_path / "a.flac", show.mixture[0], subtype="PCM_24"),
        write(tmp_path / "b.wav", show.mixture[1]),
    )
    write(tmp_path / "both.wav", swaying.mixture), followed.filters.save(tmp_path / "room.npz")
    cli(*command.split(), "--timeline", "-o", "out")
    folder = next(tmp_path.glob("out/**/turns.txt")).parent
    address = serve(folder)
    turn = longest(address, 0)

    def change(edits):
        edits["spans"].append(turn | {"who": 1})
        edits["people"][1]["name"] = "Ben"

    assert "error" not in applied(address, change)
    rows = [line.split("\t") for line in (folder / "turns.txt").read_text().splitlines()]
    assert {
        name for a, b, name in rows if float(a) < (turn["start"] + turn["end"]) / 2 < float(b)
    } == {"Ben"}


def test_bad_or_stale_corrections_are_refused_and_the_users_labels_kept(serve, folder):
    address = serve(folder)
    (folder / "corrections.txt").write_text("mine")
    for key, field, value in (
        ("people", "name", "SOURCE_2"),
        ("people", "into", 0),
        ("spans", "who", 5),
        ("spans", "end", "x"),
        ("spans", "end", 4),
    ):
        results = results_of(address)
        results["edits"]["spans"] = [{"who": 1, "was": 0, "start": x, "end": x + 1} for x in (1, 3)]
        results["edits"][key][0][field] = value
        assert ask(address, "edits", "PUT", results)[0] == 409
    results = results_of(address)
    assert [ask(address, "edits", "PUT", results)[0] for _ in range(2)] == [200, 409]
    assert (folder / "corrections_kept.txt").read_text() == "mine"


@pytest.mark.parametrize(("lost", "status"), [("../../talk.wav", 200), (".fdbss.json", 409)])
def test_without_the_input_it_is_corrected_and_without_a_record_heard(
    serve, folder, swaying, lost, status
):
    (folder / lost).unlink()
    address = serve(folder)
    results = results_of(address)
    assert ("no record" in results["obstacle"], len(results["turns"]) > 4) == (status == 409, True)
    heard = soundfile.read(io.BytesIO(ask(address, "sound.wav?lane=-1")[1]))[0]
    assert quality([heard], swaying.mixture[:1]) > 35
    assert ask(address, "edits", "PUT", results)[0] == status


@pytest.mark.parametrize("step", ["applying.write_derived", "amending.require_unchanged"])
def test_what_is_said_after_ctrl_c_is_what_happened(folder, monkeypatch, step):
    session = Session(folder)
    described = session.described()
    described["edits"]["people"][0]["name"] = "Ana"
    session.save(described["edits"], None, 0)
    package = "_editing" if step.startswith("applying") else "_io"
    monkeypatch.setattr(f"fdbss.{package}.{step}", lambda *_: session._stopping.set())
    session.apply(1)
    session._worker.join()
    session.close()
    stopped = package == "_editing"
    assert ("error" in session.progress, "Ana.wav" in files_in(folder)) == (stopped, not stopped)


def test_the_command_prints_its_address_first_and_stops_on_ctrl_c(cli, folder, tmp_path):
    (tmp_path / "empty").mkdir()
    cli("review", "empty").refused("holds no tracks")
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}_moved"))
    (tmp_path / "talk.wav").unlink()
    words = [sys.executable, "-m", "fdbss", "review", moved / "separated/talk", "--no-browser"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        address = server.stdout.readline().strip()
        try:
            assert results_of(address)["obstacle"] == ""
            cli("review", folder, "--port", urlsplit(address).port).refused("cannot be used")
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.communicate()[1], server.returncode) == ("", 0)
