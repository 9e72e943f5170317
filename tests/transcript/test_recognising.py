"""Whisper hears everything once, and each word goes to the track that holds it."""

import json
from difflib import SequenceMatcher
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import VOICES, tune
from support import RATE, files_in, write

import fdbss
from fdbss._api.transcription import _between
from fdbss._chain.activity.turns import Turn
from fdbss._jobs.request import TRANSCRIPT_FILES
from fdbss._transcript.model import Word
from fdbss._transcript.recognising import Conversation, recognise
from fdbss._transcript.sentences import sentences
from fdbss._transcript.untangling import untangled
from fdbss._transcript.whisper import whisper_for

TONES = np.sin(np.outer([0.2, 0.9, 2.1], np.arange(20 * RATE))).astype("f4")


def conversation_of(signals, turns):
    tracks = [partial(_between, x, RATE) for x in signals]
    return Conversation(tracks, RATE, len(signals[0]) / RATE, "ABC"[: len(signals)], turns)


def pieces_of(signals, turns):
    talk = conversation_of(signals, turns)
    return untangled(talk.tracks, turns, talk.seconds)


def words_of(segments):
    return [word.word for segment in segments for word in segment.words]


@given(st.lists(st.tuples(st.integers(1, 3), st.floats(0, 19), st.floats(0.05, 8)), max_size=9))
def test_whatever_the_turns_every_moment_of_every_track_is_heard_once(rows):
    times = np.zeros(TONES.shape, int)
    for piece in pieces_of(TONES, [Turn(k, start, start + length) for k, start, length in rows]):
        times[piece.tracks, round(piece.start * RATE) : round(piece.end * RATE)] += 1
    assert (times == 1).all()


def test_each_finishes_their_turn_before_the_next_is_heard():
    pieces = pieces_of(TONES[:2], [Turn(1, 0, 10), Turn(2, 3, 4), Turn(2, 9, 20)])
    assert [(round(x.start), round(x.end), x.tracks) for x in pieces] == [
        *[(0, 3, (0, 1)), (3, 4, (0,)), (4, 9, (0, 1)), (9, 10, (0,))],
        *[(3, 4, (1,)), (9, 10, (1,)), (10, 20, (0, 1))],
    ]


def test_an_overlap_that_is_not_separated_is_heard_as_it_was_recorded():
    share = np.linspace(0, 1, 8 * RATE)
    pieces = pieces_of([share, 1 - share] * VOICES[0][: 8 * RATE], [Turn(1, 0, 6), Turn(2, 2, 8)])
    assert [(x.start, x.tracks) for x in pieces] == [(0, (0, 1)), (6.1, (0, 1))]


@pytest.mark.parametrize("turns", [[(1, 0, 3), (2, 2, 6)], [(2, 0, 1)], []])
def test_wrong_turns_lose_and_double_no_word(tiny, turns):
    whisper, said = whisper_for(tiny, "en"), VOICES[1][: 6 * RATE].astype("f4")
    plain = "".join(x.text for x in whisper._model.transcribe(said, "en")[0]).split()
    first = np.arange(len(said)) < 3 * RATE
    talk = conversation_of([said * first, said * ~first], [Turn(*x) for x in turns])
    segments = recognise(whisper, talk, "en")
    assert SequenceMatcher(None, words_of(segments), plain).ratio() > 0.9
    assert [x.speaker for x in (segments[0], segments[-1])] == ["A", "B"]


def test_people_who_speak_different_languages_are_heard_apart(deaf_whisper, monkeypatch):
    signals = np.kron(np.tile(np.diag([0.5, -0.5]), 3), np.ones(4 * RATE))
    monkeypatch.setattr(deaf_whisper, "language", lambda x: ("de" if x.mean() > 0 else "fr", 1))
    turns = [Turn(1 + n % 2, 4 * n + 0.1, 4 * n + 3.9) for n in range(6)]
    recognise(deaf_whisper, conversation_of(signals, turns))
    assert [x.mean() for x in deaf_whisper.windows] == pytest.approx([0.5, -0.5], abs=0.01)


def test_two_who_talk_at_once_each_get_their_own_words(cli, tmp_path, tiny):
    scene = fdbss.simulate(duration=7, rt60=0.15)
    flags = ("--transcript", "--model", tiny, "--report")
    ran = cli("separate", write(tmp_path / "a.wav", scene.mixture), *flags)
    stored = json.loads((tmp_path / "separated/a/transcript.json").read_text())
    assert (ran.status, stored["language"]) == (0, "en")
    for name, image in zip(("source_1", "source_2"), scene.images[:, 0], strict=True):
        found = [x["word"] for s in stored["segments"] if s["speaker"] == name for x in s["words"]]
        alone = whisper_for(tiny, None)._model.transcribe(image / abs(image).max(), "en")[0]
        true = "".join(x.text for x in alone).split()
        assert len(true) > 10
        assert SequenceMatcher(None, found, true).ratio() > 0.6
    assert f">{found[3]}</span>" in (tmp_path / "separated/a/report.html").read_text()


def test_a_words_time_is_where_it_is_said(tiny):
    signal = np.pad(VOICES[1][: 3 * RATE], 20 * RATE).astype("f4")
    segments = recognise(whisper_for(tiny, None), conversation_of([signal], [Turn(1, 20, 23)]))
    starts = [word.start for segment in segments for word in segment.words]
    assert starts == sorted(starts)
    assert (starts[0], segments[-1].end) == pytest.approx((20, 23), abs=0.5)


def test_music_gets_no_words(cli, tmp_path, tiny, rng):
    music = write(tmp_path / "a.wav", [music := tune(8, rng), np.roll(music, 2)])
    assert cli("separate", music, "--transcript", "--model", tiny).status == 0
    assert json.loads((tmp_path / "separated/a/transcript.json").read_text())["segments"] == []


@pytest.fixture
def scripted(tiny, monkeypatch):
    """Recognises 24 s with the real decoding loop, while the network's passes are scripted.

    Each is a language, a mean log chance, and text with the times at which it starts and ends.
    """
    whisper = whisper_for(tiny, None)
    engine, tokenizer = whisper._model.model, whisper._model.hf_tokenizer
    zero = tokenizer.token_to_id("<|notimestamps|>") + 1

    def tokens(part):
        is_text = isinstance(part, str)
        return (
            tokenizer.encode(part, add_special_tokens=False).ids if is_text else [zero + 50 * part]
        )

    class Engine:
        def __getattr__(self, name):
            return getattr(engine, name)

        def detect_language(self, _):
            language = self.passes[0][0]
            return [[(f"<|{language.rstrip('?')}|>", 0.5 if "?" in language else 1)]]

        def generate(self, _, prompts, **__):
            Engine.prompt = tokenizer.decode(prompts[0])
            _, score, *parts = self.passes.pop(0)
            ids = [[token for part in parts for token in tokens(part)]]
            return [SimpleNamespace(sequences_ids=ids, scores=[score], no_speech_prob=0)]

        def align(self, _, __, texts, *___, **____):
            steps = [[(n, 2 * n) for n in range(len(text) + 1)] for text in texts]
            return [SimpleNamespace(alignments=x, text_token_probs=[1] * len(x)) for x in steps]

    def run(*passes):
        Engine.passes = list(passes)
        monkeypatch.setattr(whisper._model, "model", Engine())
        segments = recognise(whisper, conversation_of([np.ones(24 * RATE)], [Turn(1, 0, 24)]))
        run.last_prompt = Engine.prompt
        return [(segment.language, segment.text) for segment in segments]

    return run


def test_a_pass_that_runs_out_is_continued_and_the_language_may_change(scripted):
    heard = scripted(("el", 0, 0, " Καλημέρα.", 18, 18, " Κα"), ("de", 0, 0, " Guten Tag.", 6))
    assert heard == [("el", "Καλημέρα."), ("de", "Guten Tag.")]


@pytest.mark.parametrize(("repeats", "prompted"), [(3, True), (230, False)])
def test_the_rest_of_a_full_pass_is_heard_without_the_words_before(scripted, repeats, prompted):
    words = "".join(f" {n}" for n in range(repeats))
    scripted(("en", 0, 0, words, 18, 18, " and"), ("en", 0, 0, " and so on.", 6))
    assert bool(scripted.last_prompt) == prompted


def test_the_language_does_not_change_on_a_guess(scripted):
    heard = scripted(("en", 0, 0, " Hello.", 18, 18, " So"), ("cy?", 0, 0, " So long.", 6))
    assert [language for language, _ in heard] == ["en", "en"]


def test_a_doubtful_pass_is_tried_again(scripted):
    assert scripted(("en", -2, 0, " Ax.", 24), ("en", 0, 0, " Yes.", 24)) == [("en", "Yes.")]


def test_hindi_and_a_run_of_agreement_are_no_loops(scripted):
    hindi = "मैं बाजार जाता हूँ और वह भी बाजार जाता है और हम सब बाजार जाते हैं और तुम भी बाजार जाते हो।"
    assert scripted(("hi", 0, 0, f" {hindi}", 24), ("hi", 0, 0, " हाँ", 24)) == [("hi", hindi)]
    run = " yeah, okay," * 8
    assert scripted(*[("en", 0, 0, run, 24)] * 6) == [("en", run.strip())]


@pytest.mark.parametrize(
    ("language", "said"),
    [
        ("en", ["Mr. Hale came.", ' He said "no."', " So did I.", " It was 12.", " Ask J. Smith"]),
        ("de", ["Am 3. Mai z. B. Anna.", " Oder 1990.", " Gut"]),
        ("hi", ["ठीक है।", " चलो"]),
        ("ar", ["كيف حالك؟", " بخير"]),
        ("ja", ["「は|い。|」", "Goo|gle Cloud Platform|で|す"]),
    ],
)
def test_sentences_end_where_a_reader_would_say(language, said):
    parts = [x for text in said for x in text.replace(" ", "| ").split("|") if x]
    words = [(Word(x, n / 2, n / 2 + 0.4, 1), language) for n, x in enumerate(parts)]
    segments = list(sentences("Ana", words))
    assert [x.text for x in segments] == [text.replace("|", "").strip() for text in said]
    assert all("".join(x.spelt) == x.text for x in segments)


def test_debleed_and_apply_write_it_too(cli, tmp_path, show, deaf_whisper, result, mix):
    result.filters.save(tmp_path / "room.npz")
    cli("debleed", write(tmp_path / "a.wav", show.mixture), "--transcript")
    cli("apply", "room.npz", mix, "--transcript")
    for folder, name in (("cleaned", "a_2"), ("separated/mix", "source_2")):
        assert set(TRANSCRIPT_FILES) < set(files_in(tmp_path / folder))
        assert f"] {name}: " in (tmp_path / folder / "transcript.txt").read_text()


def test_the_audio_is_written_if_recognition_fails(cli, mix, tmp_path, deaf_whisper, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(deaf_whisper, "words", lambda *_: 1 / 0)
        ran = cli("separate", mix, "--transcript", "--speakers", 2)
    ran.refused("audio was written", "ZeroDivisionError")
    assert files_in(tmp_path / "separated/mix") == ["source_1.wav", "source_2.wav"]
    assert cli("separate", mix, "--transcript", "--skip-existing").status == 0
    assert len(files_in(tmp_path / "separated/mix")) == 8


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_vocabulary_reaches_whisper(cli, mix, tmp_path, deaf_whisper, encoding):
    (tmp_path / "terms.txt").write_bytes("Zoë Öst\r\n\r\n IVA, \r\nIVA".encode(encoding))
    cli("separate", mix, "--transcript", "--vocabulary", "terms.txt")
    assert deaf_whisper.vocabulary == ("Zoë Öst", "IVA")
