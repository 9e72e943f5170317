"""Word error by speaker (cpWER, by meeteval) against the true transcripts, and the time it takes.

It needs the words extra, and downloads Whisper from Hugging Face.
"""

import time
from dataclasses import replace
from functools import cache, partial

import numpy as np
from harness.running import arguments, publish
from harness.scenes import RATE
from harness.scores import quietly
from harness.sentences import reading
from harness.strangers import PATHS
from harness.troubles import room_tone, tune
from meeteval.wer import cp_word_error_rate
from transformers import WhisperTokenizer, pipeline

import fdbss
from fdbss._api.transcription import _between
from fdbss._pipeline.output.turns import Turn
from fdbss._transcript.recognising import recognise
from fdbss._transcript.whisper import whisper_for
from pipelines.training.conversations import Cast

MODEL, OTHER_MODELS = "openai/whisper-base", ("openai/whisper-tiny", "openai/whisper-small")
IN_TURNS = "two in turns"
KINDS = {  # and how many scenes
    IN_TURNS: (Cast(seconds=100, talk="turns"), 5),
    "two still talkers at once": (Cast(seconds=40, talk="together", movement="still"), 4),
    "four at a puck": (Cast(4, 100, "turns", rig="circle"), 3),
    "two at close microphones": (Cast(seconds=100, talk="turns", rig="close"), 3),
}
COMPARED_TRIALS = 3  # of the first kind, for the other models and the other engine


@cache
def normaliser():
    return WhisperTokenizer.from_pretrained(MODEL).normalize


@cache
def pytorch_engine():
    return pipeline("automatic-speech-recognition", MODEL)


def errors(truth, heard):
    """Each is a text for each talker."""
    found = cp_word_error_rate(*([normaliser()(x) for x in texts] for texts in (truth, heard)))
    return found.errors, found.length


def texts_of(segments, names):
    return [" ".join(x.text for x in segments if x.speaker == name) for name in names]


def recognised(signals, turns, model=MODEL):
    tracks, names = [partial(_between, x, RATE) for x in signals], range(len(signals))
    return recognise(whisper_for(model, None), tracks, RATE, names, turns, [None] * len(signals))


def on_the_mixture(scene, images):
    """Each word goes to whoever has a turn there; of two, to the one who is louder in it."""
    microphone = (
        scene.mixture.mean(axis=0) if scene.geometry["rig"] == "close" else scene.mixture[0]
    )
    whole, texts = [Turn(1, 0, len(microphone) / RATE)], [""] * len(images)
    for word in (word for segment in recognised([microphone], whole) for word in segment.words):
        first, stop = round(word.start * RATE), round(word.end * RATE) + 160
        texts[np.sum(images[:, first:stop] ** 2, axis=1).argmax()] += f" {word.word}"
    return texts


def through_pytorch(result):
    """Transformers' own pipeline on each talker's turns, joined, with each word's time too."""
    hear = pytorch_engine()
    texts = []
    for number, source in enumerate(result.sources, 1):
        own = [
            _between(source, RATE, max(a - 0.1, 0), b + 0.1)
            for k, a, b in result.turns
            if k == number
        ]
        texts.append(hear(np.concatenate(own), return_timestamps="word")["text"])
    return texts


def run(given, kind, trial):
    cast = replace(KINDS[kind][0], one_sex=trial % 2 == 0)
    cast = replace(cast, seconds=20) if given.quick else cast
    scene, truth = reading(given.validation, cast, 100 * list(KINDS).index(kind) + trial)
    talkers, close = np.arange(cast.talkers), cast.rig == "close"
    images, turns = scene.images[talkers, talkers * close], scene.geometry["turns"]
    separate = fdbss.debleed if close else partial(fdbss.separate, speakers=cast.talkers)
    result = quietly(separate, scene.mixture, RATE)

    def ours(model):
        return texts_of(fdbss.transcribe(result, model=model).segments, result.names)

    systems = {
        "fdbss": partial(ours, MODEL),
        "clean": lambda: texts_of(recognised(images, [Turn(*x) for x in turns]), talkers),
        "mixture": partial(on_the_mixture, scene, images),
    }
    if kind == IN_TURNS and trial < COMPARED_TRIALS and not given.quick:
        systems |= {model: partial(ours, model) for model in OTHER_MODELS}
        pytorch_engine()
        systems["PyTorch"] = partial(through_pytorch, result)
    for name, system in systems.items():
        whisper_for(name if name in OTHER_MODELS else MODEL, None)  # loading is not timed
        started = time.process_time()
        heard = system()
        row = {"kind": kind, "trial": trial, "system": name}
        row |= dict(zip(("errors", "words"), errors(truth, heard), strict=True))
        yield row | {"seconds": round(time.process_time() - started, 1), "of_sound": cast.seconds}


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
        if isinstance(result, fdbss.Debled):  # the first talker's words are not in question
            result = replace(result, turns=tuple(x for x in result.turns if x.talker == 2))
        words = sum(len(x.words) for x in fdbss.transcribe(result, model=MODEL).segments)
        yield {"sound": name, "minutes": minutes, "words": words}


if __name__ == "__main__":
    given = arguments(__doc__, paths={"--validation": PATHS["--validation"]})
    tasks = [(kind, trial) for kind, (_, count) in KINDS.items() for trial in range(count)]
    rows = [row for task in tasks[: 1 if given.quick else None] for row in run(given, *task)]
    publish(given, "words", rows, *["words_models"] * (not given.quick))
    publish(given, "words_invented", list(invented(given, 1 if given.quick else 10)))
