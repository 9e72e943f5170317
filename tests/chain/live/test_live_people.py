"""A stream knows people by voice and by place, and says who speaks."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from harness.diarization import diarization_error, true_turns
from sounds import tune
from support import RATE, best_quality, quality

import fdbss
from fdbss import FdbssError, Stream
from fdbss._io.events import EventWriter

RAW = [sys.executable, "-m", "fdbss", "stream", "--rate", str(RATE), "--channels", "2"]


@pytest.fixture(scope="module")
def team(followed):
    return replace(followed.filters, names=("Ana", 'Bo "B"\n'))


def run(live, mixture):
    return np.hstack([live.process(mixture), live.flush()])


def pcm(scene, seconds):
    return (scene.mixture[:, : seconds * RATE].T * 2**15).astype("<i2").tobytes()


@pytest.mark.parametrize("kind", [{"rig": "xy"}, {"movement": "swap"}], ids=str)
def test_people_keep_their_outputs_with_no_delays_and_in_swapped_seats(kind):
    scene, late = fdbss.simulate(talk="turns", duration=40, snr=40, **kind), slice(28 * RATE, None)
    sources, early = run(Stream(RATE, 2), scene.mixture), slice(14 * RATE)
    order = np.argmax(scene.images[:, 0, early] @ sources[:, early].T, axis=1)
    assert quality(sources[order, late], scene.images[:, 0, late]) > 7


@pytest.mark.parametrize("flag", ["known", "filters"])
def test_saved_people_get_their_outputs_in_each_others_seats(team, swaying, flag):
    live = Stream(RATE, 2, **{flag: team})
    sources, some = run(live, swaying.mixture[::-1, : 20 * RATE]), slice(6 * RATE, 20 * RATE)
    assert live.names == team.names
    assert quality(sources[:, some], swaying.images[:, 1, some]) > 8


def test_the_first_sentence_goes_to_its_known_speaker(team, swaying):
    for talker, image in enumerate(swaying.images):
        start = round(RATE * next(t[1] for t in true_turns(swaying) if t[0] == talker))
        energy = np.sum(run(Stream(RATE, 2, known=team), image[:, start:][:, : 2 * RATE]) ** 2, 1)
        assert energy.argmax() == talker


def test_what_is_expected_must_fit(team):
    assert Stream(RATE, 2, 3, known=team).names == (*team.names, "source_3")
    with pytest.raises(FdbssError, match="not both"):
        Stream(RATE, 2, known=team, filters=team)


def test_a_tune_takes_no_output_and_is_no_event(taking_turns, rng):
    music = tune(8, rng)
    music = np.array([music, np.roll(music, 4)]) * taking_turns.mixture.std() / music.std()
    live, late = Stream(RATE, 2), slice(8 * RATE, 20 * RATE)
    assert (run(live, music)[1].std() < 1e-3 * music.std(), live.events()) == (True, [])
    sources = run(live, taking_turns.mixture[:, : 20 * RATE])
    assert best_quality(sources[:, late], taking_turns.images[:, 0, late]) > 13
    assert live.events()[0]["time"] >= 8


def test_events_say_who_speaks_when_and_from_where(taking_turns):
    live = Stream(RATE, 2)
    run(live, taking_turns.mixture)
    events, turns, delays = live.events(), [], []
    for name in live.names:
        own = [event for event in events if event["speaker"] == name]
        assert [event["speaking"] for event in own] == [True, False] * (len(own) // 2)
        turns += [(name, a["time"], b["time"]) for a, b in zip(own[::2], own[1::2], strict=True)]
        delays.append(own[-1]["delay_ms"])
    assert diarization_error(true_turns(taking_turns), turns) < 0.2
    assert sorted(delays) == pytest.approx(sorted(taking_turns.geometry["delays_ms"]), abs=0.05)
    assert live.events() == []


def test_the_command_writes_the_same_events(team, swaying, tmp_path):
    team.save(tmp_path / "team.npz")
    flags, data = ["--known", "team.npz", "--events", "events.jsonl"], pcm(swaying, 6)
    subprocess.run([*RAW, *flags], input=data, capture_output=True, check=True, cwd=tmp_path)
    live = Stream(RATE, 2, known=team)
    run(live, np.frombuffer(data, "<i2").reshape(-1, 2).T / 2**15)
    lines = (tmp_path / "events.jsonl").read_text().splitlines()
    assert list(map(json.loads, lines)) == live.events() != []


def test_a_reader_who_never_comes_stalls_nothing(swaying, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    data, command = pcm(swaying, 3), [*RAW, "--events", tmp_path / "pipe"]
    ran = subprocess.run(command, input=data, capture_output=True, timeout=60)
    assert (ran.returncode, len(ran.stdout)) == (0, len(data))
    assert b"events could not be written" in ran.stderr


@pytest.mark.parametrize("gone", [False, True])
def test_a_reader_who_is_slow_or_gone_only_loses_events(tmp_path, gone, capfd):
    os.mkfifo(tmp_path / "pipe")
    with EventWriter(tmp_path / "pipe") as writer, open(tmp_path / "pipe", "rb") as reader:
        if gone:
            reader.close()
        writer.add({"time": number} for number in range(30_000))
    assert writer.lost > 10_000


@pytest.mark.parametrize("name", ["notes.txt", "no/folder.jsonl", "-"])
def test_events_go_nowhere_that_they_would_spoil(tmp_path, name):
    (tmp_path / "notes.txt").write_text("mine")
    ran = subprocess.run([*RAW, "--events", name], input=b"", capture_output=True, cwd=tmp_path)
    assert (ran.returncode, ran.stdout, b"Traceback" in ran.stderr) == (1, b"", False)
    assert (tmp_path / "notes.txt").read_text() == "mine"
