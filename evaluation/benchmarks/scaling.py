"""How the time and memory of a whole command grow with the minutes, microphones and talkers."""

import tempfile
from pathlib import Path

import numpy as np
from harness.commands import measured, write_repeats
from harness.running import arguments, publish
from harness.scenes import RATE, conversation

JOBS = [(2, 2, 2), (2, 4, 2), (2, 8, 2), (2, 16, 2), (2, 4, 4), (2, 4, 8), (20, 4, 4)]


def run(voices, minutes, mics, talkers):
    angles = 20 + np.arange(talkers) * 360 / max(talkers, 3)
    rig = {"rig": "circle" if mics > 2 else "line", "mics": mics, "spacing": 0.18 / max(mics, 3)}
    scene = conversation(voices, 1, angles=angles, movement="sway", **rig)
    with tempfile.TemporaryDirectory() as folder:
        recording = write_repeats(Path(folder, "in.wav"), scene.mixture, minutes, RATE)
        figures = measured(minutes, "separate", recording, "--speakers", talkers, "-o", folder)
    return {"mics": mics, "talkers": talkers} | figures


if __name__ == "__main__":
    given = arguments(__doc__)
    jobs = [job for job in JOBS[: 1 if given.quick else None] if job[2] <= len(given.voices)]
    publish(given, "scaling", [run(given.voices, *job) for job in jobs])
