"""Word error: a recogniser's transcript of each output, against its own of the true image.

It needs the words extra, and downloads facebook/wav2vec2-base-960h from Hugging Face.
"""

from functools import partial

import numpy as np
import torch
from common import RATE, arguments, conversation, pairing, publish, separated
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


if __name__ == "__main__":
    given = arguments(__doc__)
    hear = partial(
        transcript, Wav2Vec2Processor.from_pretrained(MODEL), Wav2Vec2ForCTC.from_pretrained(MODEL)
    )
    rows = []
    for kind, (changes, other) in KINDS.items():
        for trial in range(1 if given.quick else TRIALS):
            scene = conversation(given.given_voices, trial, duration=SECONDS, **changes)
            wanted = scene.images[:, 0]
            truths = [hear(signal) for signal in wanted]
            for name, options in ({"default": {}} | other).items():
                found = separated(scene.mixture, **options)
                wrong = sum(map(edits, truths, map(hear, found[pairing(wanted, found)])))
                percent = round(100 * wrong / sum(map(len, truths)), 1)
                rows.append(
                    {"kind": kind, "flags": name.lstrip("-"), "trial": trial, "word_error": percent}
                )
    publish(given, "words", rows)
