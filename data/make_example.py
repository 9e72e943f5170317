"""Remake data/example: the two synthetic voices in a simulated room."""

import json
from pathlib import Path

import soundfile

import fdbss

EXAMPLE = Path(__file__).with_name("example")

if __name__ == "__main__":
    scene = fdbss.simulate(rt60=0.2, spacing=0.2, angles=(60, 125), duration=8, seed=1)
    EXAMPLE.mkdir(exist_ok=True)
    for name, audio in zip(
        ("mix", "image_1", "image_2"), [scene.mixture, *scene.images], strict=True
    ):
        soundfile.write(EXAMPLE / f"{name}.flac", audio.T, scene.sample_rate, "PCM_16")
    (EXAMPLE / "scene.json").write_text(json.dumps(scene.geometry, indent=2) + "\n")
