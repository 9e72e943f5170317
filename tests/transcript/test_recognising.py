"""Whisper hears each talker's own turns, and nothing else."""

import json
import socket
import subprocess
import sys
from difflib import SequenceMatcher
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import VOICES, tune
from support import RATE, files_in, write

import fdbss
from fdbss._api.transcription import _between
from fdbss._jobs.request import TRANSCRIPT_FILES
from fdbss._pipeline.output.turns import Turn
from fdbss._transcript import obtaining
from fdbss._transcript.model import Word
from fdbss._transcript.recognising import _segments, recognise
from fdbss._transcript.vocabulary import Vocabulary
from fdbss._transcript.whisper import whisper_for


def heard(whisper, signals, turns, language=None):
    tracks, names = [partial(_between, x, RATE) for x in signals], "AB"[: len(signals)]
    return recognise(whisper, tracks, RATE, names, turns, [language] * len(names))


@given(st.lists(st.tuples(st.floats(0.3, 9), st.floats(0.2, 70)), min_size=1, max_size=6))
def test_turns_are_packed_whole_and_words_go_back_into_them(deaf_whisper, lengths):
    edges, windows = np.cumsum(lengths).reshape(-1, 2), deaf_whisper.windows
    windows.clear()
    turns = [Turn(1, *span) for span in edges.tolist()]
    segments = heard(deaf_whisper, [np.ones(round((edges[-1, 1] + 1) * RATE), "f4")], turns)
    assert max(map(len, windows)) <= 30 * RATE
    assert sum(map(np.count_nonzero, windows)) / RATE >= np.diff(edges).sum()
    for word in (word for segment in segments for word in segment.words):
        assert ((edges[:, 0] - 0.13 <= word.start) & (word.end <= edges[:, 1] + 0.13)).any()


def test_short_turns_share_a_window_and_the_language_is_found_once_each(deaf_whisper):
    turns = [Turn(1 + number % 2, 3 * number, 3 * number + 1) for number in range(60)]
    heard(deaf_whisper, np.ones((2, 181 * RATE), "f4"), turns)
    assert (len(deaf_whisper.windows), deaf_whisper.asked) == (4, 2)
    heard(deaf_whisper, np.ones((2, 181 * RATE), "f4"), turns, "de")
    assert deaf_whisper.asked == 2


def test_a_long_turn_is_cut_at_its_pause(deaf_whisper):
    signal = np.ones(41 * RATE, "f4")
    signal[22 * RATE : 22 * RATE + 4000] = 1e-3
    heard(deaf_whisper, [signal], [Turn(1, 0, 40)])
    assert len(deaf_whisper.windows[0]) / RATE == pytest.approx(22.12, abs=0.1)


def test_two_who_talk_at_once_each_get_their_own_words(cli, tmp_path, tiny):
    scene = fdbss.simulate(duration=7, rt60=0.15)
    ran = cli(
        "separate",
        write(tmp_path / "a.wav", scene.mixture),
        "--transcript",
        "--model",
        tiny,
        "--report",
    )
    stored = json.loads((tmp_path / "separated/a/transcript.json").read_text())
    assert (ran.status, stored["language"]) == (0, "en")
    alone = fdbss.Debled(
        scene.images[:, 0],
        None,
        (),
        (),
        (Turn(1, 0, 7), Turn(2, 0, 7)),
        None,
        RATE,
        ("source_1", "source_2"),
    )
    truth = fdbss.transcribe(alone, model=tiny, language="en").segments
    for name in alone.names:
        found = [x["word"] for s in stored["segments"] if s["speaker"] == name for x in s["words"]]
        true = [x.word for s in truth if s.speaker == name for x in s.words]
        assert len(true) > 10
        assert SequenceMatcher(None, found, true).ratio() > 0.6
    assert f">{found[3]}</span>" in (tmp_path / "separated/a/report.html").read_text()


def test_a_words_time_is_where_it_is_said(tiny):
    signal = np.pad(VOICES[1][: 3 * RATE], 20 * RATE).astype("f4")
    (*_, last) = segments = heard(whisper_for(tiny, None), [signal], [Turn(1, 20, 23)])
    starts = [word.start for segment in segments for word in segment.words]
    assert (starts == sorted(starts), starts[0], last.end) == (
        True,
        pytest.approx(20, abs=0.4),
        pytest.approx(23, abs=0.5),
    )


def test_music_gets_no_words(cli, tmp_path, deaf_whisper, rng):
    music = tune(8, rng)
    cli("separate", write(tmp_path / "a.wav", [music, np.roll(music, 2)]), "--transcript")
    assert (deaf_whisper.windows, (tmp_path / "separated/a/transcript.txt").read_text()) == ([], "")


def test_debleed_and_apply_write_it_too(cli, tmp_path, show, deaf_whisper, result, mix):
    result.filters.save(tmp_path / "room.npz")
    cli("debleed", write(tmp_path / "a.wav", show.mixture), "--transcript")
    cli("apply", "room.npz", mix, "--transcript")
    for folder, name in (("cleaned", "a_2"), ("separated/mix", "source_2")):
        assert set(TRANSCRIPT_FILES) < set(files_in(tmp_path / folder))
        assert f"] {name}: Word." in (tmp_path / folder / "transcript.txt").read_text()


def test_the_audio_is_written_if_recognition_fails(cli, mix, tmp_path, deaf_whisper, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(deaf_whisper, "words", lambda *_: 1 / 0)
        cli("separate", mix, "--transcript").refused("audio was written", "ZeroDivisionError")
    assert files_in(tmp_path / "separated/mix") == ["source_1.wav", "source_2.wav"]
    assert cli("separate", mix, "--transcript", "--skip-existing").status == 0
    assert len(files_in(tmp_path / "separated/mix")) == 7


def test_what_is_lacking_is_said_before_any_work(cli, mix, tmp_path, tiny, monkeypatch):
    def refused(*flags):
        return cli("separate", mix, "--transcript", *flags).refused

    (tmp_path / "empty").mkdir()
    refused("--model", "empty")("holds no Whisper model")
    refused("--model", "no such")("neither a folder nor a name")
    refused("--model", tiny, "--language", "english")("language must be one of", " en ")
    for name in ("config.json", "tokenizer.json", "model.safetensors"):
        (tmp_path / "empty" / name).write_text("{}")
    refused("--model", "empty")("is damaged")
    monkeypatch.setattr(obtaining, "_EXTRA", ("not_installed",))
    refused()('pip install ".[transcript]"')
    assert not (tmp_path / "separated").exists()


def test_without_a_connection_it_says_so_unless_it_has_the_model(mix, tmp_path, tiny, monkeypatch):
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{closed.getsockname()[1]}")
        code = (
            f"from fdbss._transcript.obtaining import model_folder; model_folder({tiny!r})\n"
            "from fdbss._cli import run; run('separate mix.wav --transcript --model a/b'.split())"
        )
        ran = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
        )
    assert (ran.returncode, ran.stderr[:34]) == (0, "error: a/b could not be downloaded")


def test_the_size_is_said_before_a_download(tiny, monkeypatch, capsys):
    import huggingface_hub as hub

    folder = obtaining._from_the_hub(tiny)
    monkeypatch.setattr(hub, "get_hf_file_metadata", lambda *_, **__: type("", (), {"size": 151e6}))
    monkeypatch.setattr(
        hub, "snapshot_download", lambda *_, **__: "151 MB" in capsys.readouterr().err and folder
    )
    assert obtaining._from_the_hub("someone/new") == folder


def test_tokens_spell_any_bytes(tmp_path):
    """GPT-2's table has a space as Ġ, a newline as Ċ, and the byte 0x82 as Ĥ."""
    model, added = (
        {"vocab": {"Ġcaf": 1, "Ã©": 0, "âĤ": 2, "¬Ċ": 3}},
        [{"content": "<|a|>", "id": 4}],
    )
    (tmp_path / "tokenizer.json").write_text(json.dumps({"model": model, "added_tokens": added}))
    vocabulary = Vocabulary(tmp_path)
    assert (vocabulary.text([1, 0, 2, 3]), vocabulary.text([2])) == (" café€\n", "\ufffd")
    assert vocabulary.marker("a") == 4


def test_a_title_or_an_initial_ends_no_sentence():
    said = ["Mr. Hale came.", 'He said "no."', "So did I.", "Ask J. Smith"]
    words = [Word(f" {x}", n / 2, n / 2 + 0.4, 1) for n, x in enumerate(" ".join(said).split())]
    assert [segment.text for segment in _segments("Ana", words, "en")] == said
