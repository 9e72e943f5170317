"""Remake the two synthetic voices in fdbss/voices with Piper.

Piper is no dependency of fdbss: ``pip install piper-tts huggingface_hub`` first. Its output is
random, so each run gives a slightly different reading.
"""

from pathlib import Path

import numpy as np
import soundfile
from huggingface_hub import hf_hub_download
from piper import PiperVoice
from scipy.signal import resample_poly

RATE = 16000
VOICES = Path(__file__).resolve().parents[1] / "fdbss" / "voices"
TEXTS = {
    "ljspeech": (
        "The ferry leaves the northern harbour shortly after six, when the fog is still thick. "
        "Most passengers stay below with a cup of coffee, but I like to stand by the rail and "
        "watch for seals. By the time we reach the island, the sun has usually broken through."
    ),
    "john": (
        "To make a good loaf, you need flour, water, salt, and a great deal of patience. "
        "Mix the dough in the evening and leave it somewhere cool. Next morning, shape it gently, "
        "heat the oven as far as it will go, and bake until the crust sounds hollow."
    ),
}


def synthesise(name: str, text: str) -> np.ndarray:
    model = f"en/en_US/{name}/medium/en_US-{name}-medium.onnx"
    voice = PiperVoice.load(
        hf_hub_download("rhasspy/piper-voices", model),
        hf_hub_download("rhasspy/piper-voices", f"{model}.json"),
    )
    speech = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(text)])
    speech = resample_poly(speech, RATE, voice.config.sample_rate)
    return 0.8 * speech / np.abs(speech).max()


if __name__ == "__main__":
    for name, text in TEXTS.items():
        speech = synthesise(name, text)
        soundfile.write(VOICES / f"{name}.flac", speech, RATE, "PCM_16")
        print(f"{name}: {len(speech) / RATE:.1f} s")
