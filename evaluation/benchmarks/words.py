"""Word error beside plain faster-whisper with the same model, and the time that each takes.

It needs the words extra, and downloads Whisper from Hugging Face.
"""

import time
from dataclasses import replace
from functools import cache, partial

import numpy as np
from faster_whisper import WhisperModel
from harness.running import arguments, publish
from harness.scenes import RATE
from harness.scores import quietly
from harness.sentences import reading
from harness.strangers import PATHS
from harness.talks import TALKS, talks_in
from harness.troubles import room_tone, tune
from meeteval.wer import cp_word_error_rate
from transformers import WhisperTokenizer

import fdbss
from fdbss._threads import thread_count
from fdbss._transcript.obtaining import DEFAULT_MODEL, model_folder
from fdbss._transcript.whisper import whisper_for
from pipelines.training.conversations import Cast

MODEL = "openai/whisper-base"
KINDS = {  # and how many scenes
    "read: two in turns": (Cast(seconds=60, talk="turns"), 3),
    "read: two at once": (Cast(seconds=30, talk="together", movement="still"), 2),
    "read: two at close microphones": (Cast(seconds=60, talk="turns", rig="close"), 1),
}


@cache
def normaliser():
    return WhisperTokenizer.from_pretrained(MODEL).normalize


@cache
def engine(model):
    folder = str(model_folder(model))
    return WhisperModel(folder, "cpu", compute_type="int8", cpu_threads=thread_count())


def plainly(signal, turns, model=MODEL):
    """Rows (speaker, start, text). A word goes to whoever truly speaks for most of it."""
    segments = engine(model).transcribe(signal, word_timestamps=True)[0]
    return [
        (
            max(turns, key=lambda x: min(x[2], word.end) - max(x[1], word.start))[0],
            word.start,
            word.word,
        )
        for segment in segments
        for word in segment.words
    ]


def ours(result):
    return [(x.speaker, x.start, x.text) for x in fdbss.transcribe(result, model=MODEL).segments]


def errors(truth, heard):
    """Without speakers, words are compared in order of time, or by speaker if that suits better."""

    def by_speaker(rows):
        texts = {}
        for speaker, _, text in sorted(rows, key=lambda row: row[1]):
            texts[speaker] = f"{texts.get(speaker, '')} {text}"
        return [normaliser()(text) for text in texts.values()] or [""]

    def in_a_row(rows):
        return by_speaker((0, start, text) for _, start, text in rows)

    with_speakers = cp_word_error_rate(by_speaker(truth), by_speaker(heard))
    without = cp_word_error_rate(in_a_row(truth), in_a_row(heard))
    figures = (
        min(without.errors, with_speakers.errors),
        with_speakers.errors,
        with_speakers.length,
    )
    return dict(zip(("errors", "speaker_errors", "words"), figures, strict=True))


def compared(kind, name, result, microphone, turns, truth):
    engine(MODEL), whisper_for(MODEL, None)  # loading is not timed
    systems = {"fdbss": partial(ours, result), "plain": partial(plainly, microphone, turns)}
    for system, hear in systems.items():
        started = time.process_time()
        heard = hear()
        seconds = round(time.process_time() - started, 1)
        row = {"kind": kind, "recording": name, "system": system, "seconds": seconds}
        yield row | errors(truth, heard)


def read_speech(given, kind, trial):
    cast = replace(KINDS[kind][0], one_sex=trial % 2 == 0)
    scene, said = reading(given.validation, cast, 100 * list(KINDS).index(kind) + trial)
    close, turns = cast.rig == "close", scene.geometry["turns"]
    result = quietly(fdbss.debleed if close else fdbss.separate, scene.mixture, RATE)
    microphone = scene.mixture.mean(axis=0) if close else scene.mixture[0]
    truth = [(talker, start, text) for (talker, start, _), text in zip(turns, said, strict=True)]
    return compared(kind, trial, result, microphone, turns, truth)


def real_talk(talk):
    """They have no transcripts. A larger Whisper's stand in: for a call, of each side."""
    sides = talk.audio if len(talk.audio) > 1 else []
    truth = [
        (number, segment.start, segment.text)
        for number, side in enumerate(sides)
        for segment in engine(DEFAULT_MODEL).transcribe(side, "en", vad_filter=True)[0]
    ] or plainly(talk.mono, talk.turns, DEFAULT_MODEL)
    result = quietly(fdbss.separate, talk.mono, RATE)
    kind = "real calls, in mono" if len(sides) else "real meetings"
    return compared(kind, talk.name, result, talk.mono, talk.turns, truth)


def invented(given, minutes):
    """Words where nobody speaks."""
    rng, samples = np.random.default_rng(0), minutes * 60 * RATE
    scene, _ = reading(given.validation, Cast(1, 60 * minutes, "turns", "still", "close"), 999)
    voice = scene.mixture[0]
    bleed = np.array([voice, 0.15 * np.roll(voice, 50)]) + 1e-3 * room_tone((2, samples), rng)
    music = tune(samples, rng)
    results = {
        "room tone": quietly(fdbss.separate, room_tone((2, samples), rng), RATE),
        "synthetic music": quietly(
            fdbss.separate, [music, np.roll(music, 3) + 0.01 * room_tone(samples, rng)], RATE
        ),
        "the track of someone who stays silent": quietly(fdbss.debleed, bleed, RATE),
    }
    for name, result in results.items():
        segments = fdbss.transcribe(result, model=MODEL).segments
        words = sum(len(x.words) for x in segments if x.speaker != "track_1")  # who does speak
        yield {"sound": name, "minutes": minutes, "words": words}


if __name__ == "__main__":
    given = arguments(__doc__, paths={"--validation": PATHS["--validation"]} | TALKS)
    few = slice(1 if given.quick else None)
    tasks = [(kind, trial) for kind, (_, count) in KINDS.items() for trial in range(count)]
    rows = [row for talk in talks_in(given.talks)[few] for row in real_talk(talk)]
    rows += [row for task in tasks[few] for row in read_speech(given, *task)]
    publish(given, "words", rows)
    publish(given, "words_invented", list(invented(given, 1 if given.quick else 2)))
