"""Word error: a recogniser's transcript of each output, against its own of the true image.

It needs the words extra, and downloads facebook/wav2vec2-base-960h from Hugging Face.
"""

from functools import partial

import numpy as np
import torch
from harness.live_rooms import in_a_cafe, in_a_room
from harness.running import arguments, publish
from harness.scenes import RATE, conversation
from harness.scores import pairing, separated
from transformers import Wav2Vec2ForCTC, Wav2Vec2Processor

MODEL = "facebook/wav2vec2-base-960h"
FIXED, DENOISED = {"--no-follow": {"follow": False}}, {"--denoise": {"denoise": True}}
KINDS = {
    "still": ({}, FIXED),
    "sway": ({"movement": "sway"}, FIXED),
    "still, noise 10 dB down": ({"snr": 10}, DENOISED),
}
TRIALS, SECONDS = 2, 30


def transcript(processor, model, signal):
    inputs = processor(signal, sampling_rate=RATE, return_tensors="pt").input_values
    with torch.inference_mode():
        return processor.decode(model(inputs).logits[0].argmax(dim=-1)).split()


def edits(truth, heard):
    row = np.arange(len(heard) + 1)
    for word in truth:
        replaced = row[:-1] + [word != other for other in heard]
        row = np.concatenate([row[:1] + 1, np.minimum(replaced, row[1:] + 1)])
        row = np.minimum.accumulate(row - np.arange(len(row))) + np.arange(len(row))
    return int(row[-1])


def scenes(given, trial):
    """Each kind with its mixture, what its truth is heard from, and the flags to try."""
    talk = partial(conversation, given.given_voices, trial, duration=SECONDS)
    for kind, (changes, other) in KINDS.items():
        scene = talk(**changes)
        yield kind, scene.mixture, scene.images[:, 0], scene.images[:, 0], other
    for rt60 in (0.7, 1.2):
        room = in_a_room(given.given_voices, trial, rt60, seconds=SECONDS)
        kind = f"still, {rt60} s of reverberation, against the dry voice"
        yield kind, room.mixture, room.wanted, room.dry, {"--dereverb": {"dereverb": True}}
    if given.scenes:
        cafe = in_a_cafe(talk(movement="sway"), sorted(given.scenes.glob("ambience/*")), trial)
        yield "sway, real café noise 10 dB down", cafe.mixture, cafe.wanted, cafe.wanted, DENOISED


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes beside a folder ambience, which is all that is used")
    hear = partial(
        transcript, Wav2Vec2Processor.from_pretrained(MODEL), Wav2Vec2ForCTC.from_pretrained(MODEL)
    )
    rows = []
    for trial in range(1 if given.quick else TRIALS):
        for kind, mixture, wanted, clear, other in scenes(given, trial):
            truths = [hear(signal) for signal in clear]
            for name, options in ({"default": {}} | other).items():
                found = separated(mixture, **options)
                wrong = sum(map(edits, truths, map(hear, found[pairing(wanted, found)])))
                percent = round(100 * wrong / sum(map(len, truths)), 1)
                row = {"kind": kind, "flags": name.lstrip("-"), "trial": trial}
                rows.append(row | {"word_error": percent})
    given.scenes = None  # the table is the same, but for one more row
    publish(given, "words", rows)
