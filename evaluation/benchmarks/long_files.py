"""Time, memory and quality of whole commands on an hour at 48 kHz, made by repeating a minute.

It needs about 6 GB in the temporary folder, and Linux for the memory figure.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from harness.commands import measured, write_repeats
from harness.running import arguments, publish
from harness.scenes import RATE, conversation
from harness.scores import snr_gain

FILE_RATE = 48000
JOBS = {
    "separate, still": {},
    "separate, swaying": {"movement": "sway"},
    "separate, swaying, counted": {"movement": "sway"},
    "separate, eight microphones": {
        "movement": "sway",
        "rig": "circle",
        "mics": 8,
        "spacing": 0.06,
    },
    "debleed, three tracks": {"talkers": 3, "movement": "sway", "close_mics": True, "distance": 1},
}


def run(job, minutes, voices, folder):
    scene, command = conversation(voices, 1, **JOBS[job]), job.split(",")[0]
    own = np.arange(len(scene.images)) * (command == "debleed")
    parts = scene.mixture[:, None] if command == "debleed" else [scene.mixture]
    inputs = [
        write_repeats(folder / f"{n}.wav", x, minutes, FILE_RATE) for n, x in enumerate(parts)
    ]
    flags = ["--speakers", "auto"] * job.endswith("counted")
    figures = measured(minutes, command, *inputs, *flags, "-o", folder / "out")
    outputs = sorted(folder.glob("out/**/*.wav"))
    last = np.array([soundfile.read(path, start=-60 * FILE_RATE)[0] for path in outputs])
    wanted = scene.images[np.arange(len(own)), own]
    return {
        "job": job,
        **figures,
        "last_minute_db": snr_gain(
            wanted, scene.mixture[own], soxr.resample(last.T, FILE_RATE, RATE).T
        ),
    }


if __name__ == "__main__":
    given = arguments(__doc__)
    rows = []
    for job in JOBS:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(run(job, 2 if given.quick else 60, given.voices, Path(folder)))
    publish(given, "long_files", rows)
