"""Music and crowds before the talk, short remarks, and whispers."""

import numpy as np
import soundfile
from harness.running import arguments, publish
from harness.scenes import RATE
from harness.scores import pairing, result_of, separated, snr_gain

from fdbss._numerics.loudness import frame_energy

OPENING_SECONDS = 20  # of other sound, or before the whisper
FOLDER = "music_first, crowd_first, remarks and whisper, each as NAME.flac and NAME_talkers.flac"


def read(folder, name):
    return [soundfile.read(folder / f"{name}{tag}.flac")[0].T for tag in ("", "_talkers")]


def before_the_talk(mixture, talkers):
    talk, result = np.s_[..., OPENING_SECONDS * RATE :], result_of(mixture)
    gains = [
        snr_gain(talkers[talk], mixture[0][talk], sources)
        for sources in (result.sources[talk], separated(mixture[talk]))
    ]
    listed = sum(max(0, min(end, OPENING_SECONDS) - start) for _, start, end in result.turns)
    return {
        "gain of the talk (dB)": gains[0],
        "the same with the opening cut off (dB)": gains[1],
        "talkers counted, of 2": len(separated(mixture, speakers="auto")),
        "seconds of the opening in the timeline": round(float(listed), 2),
    }


def second_talker(mixture, talkers):
    """In 20 ms frames: their energy, and whether the timeline lists them."""
    result, energy = result_of(mixture), frame_energy(talkers[1], RATE // 50)
    output, listed = pairing(talkers, result.sources)[1], np.zeros(len(energy), bool)
    for talker, start, end in result.turns:
        listed[round(50 * start) : round(50 * end)] |= talker == output + 1
    return energy, listed


def remarks(mixture, talkers):
    """A remark counts if it is listed at its loudest."""
    energy, listed = second_talker(mixture, talkers)
    starts = (50 * (np.linspace(8, 38, 10) - 0.5)).astype(int)
    return {"listed, of 10": int(sum(listed[at + energy[at : at + 75].argmax()] for at in starts))}


def whisper(mixture, talkers):
    energy, listed = (x[50 * (OPENING_SECONDS + 1) :] for x in second_talker(mixture, talkers))
    speech = energy > 10 ** (-25 / 10) * np.quantile(energy, 0.95)
    return {"listed (%)": round(100 * listed[speech].mean(), 1)}


CASES = {"music_first": before_the_talk, "crowd_first": before_the_talk}
CASES |= {"remarks": remarks, "whisper": whisper}

if __name__ == "__main__":
    given = arguments(__doc__, paths={"--inputs": f"a folder with {FOLDER}"})
    rows = [
        {"input": name, "figure": figure, "value": value}
        for name, measure in CASES.items()
        for figure, value in measure(*read(given.inputs, name)).items()
    ]
    publish(given, "other_sounds", rows)
