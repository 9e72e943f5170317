"""Time at 16 kHz, as ratios against peers and the NumPy path in the same run."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import soundfile
from harness import peers
from harness.running import arguments, publish
from harness.scenes import RATE, conversation
from harness.scores import median_seconds, separated

from fdbss._numerics import core
from fdbss._reports.charts import Chart, Curve, Panel

PERCENTS = (5, 10, 20, 35, 50, 65, 80, 100)
MINUTES = {
    "sway": {"movement": "sway"},
    "hold still": {"movement": "still"},
    "walk and talk at once": {"movement": "walk", "talk": "together"},
}


def on_the_numpy_path(call):
    with mock.patch.object(core, "kernels", None):
        return call()


def versus(name, call, peer_name, peer, rounds):
    calls = {name: call, "numpy": partial(on_the_numpy_path, call), peer_name: peer}
    seconds = median_seconds(calls, rounds)
    return {
        "fdbss": name,
        "ms": round(1000 * seconds[name], 1),
        "numpy_path_ms": round(1000 * seconds["numpy"], 1),
        "peer": peer_name,
        "peer_ms": round(1000 * seconds[peer_name], 1),
        "peer_over_fdbss": round(seconds[peer_name] / seconds[name], 3),
    }


def process(*words):
    def run():
        path = {} if core.kernels else {core.SWITCH: "numpy"}
        subprocess.run(words, check=True, capture_output=True, env=os.environ | path)

    return run


if __name__ == "__main__":
    given = arguments(__doc__)
    rounds = 1 if given.quick else 5
    mixture = conversation(given.voices, 1, talk="together", duration=10, snr=None).mixture
    paper = partial(separated, mixture, preset="paper", iterations=100)
    ssspy = partial(peers.ssspy_natural_gradient, mixture)
    rows = [
        versus(
            "10 s of two at once",
            partial(separated, mixture),
            "ILRMA",
            partial(peers.ilrma, mixture),
            rounds,
        ),
        versus(
            "paper, p = 100, 100 iterations",
            partial(paper, active=100),
            "ssspy natural gradient",
            ssspy,
            rounds,
        ),
    ]
    for name, options in {} if given.quick else MINUTES.items():
        minute = conversation(given.voices, 1, **options).mixture
        ilrma = partial(peers.ilrma, minute)
        rows.append(
            versus(f"a minute of people who {name}", partial(separated, minute), "ILRMA", ilrma, 2)
        )
    if len(given.voices) > 3 and not given.quick:
        puck = {"rig": "circle", "mics": 4, "spacing": 0.045, "angles": (30, 120, 210, 300)}
        meeting = conversation(given.voices, 1, movement="sway", **puck).mixture
        calls = partial(separated, meeting, speakers=4), partial(peers.fastmnmf2, meeting, 4)
        rows.append(
            versus("a minute, four at a conference microphone", calls[0], "FastMNMF2", calls[1], 1)
        )
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "mix.wav")
        soundfile.write(recording, mixture.T, RATE)
        program = Path(sys.executable).with_name("fdbss")
        command = process(program, "separate", recording, "-o", folder, "--overwrite")
        python = process(sys.executable, "-c", "import numpy")
        rows.append(versus("whole command", command, "import numpy", python, rounds))
    publish(given, "speed", rows)

    curves, by_percent = [], []
    for colour, method in enumerate(("lasso", "tdoa")):
        calls = {p: partial(paper, active=p, complete=method) for p in PERCENTS}
        times = [round(1000 * seconds, 1) for seconds in median_seconds(calls, rounds).values()]
        curves.append(Curve(f"{method.upper()} completion", PERCENTS, times, colour))
        by_percent += [
            {"completion": method, "percent": p, "ms": ms}
            for p, ms in zip(PERCENTS, times, strict=True)
        ]
    publish(given, "speed_by_percent", by_percent)
    title = "The paper preset with 100 iterations, on 10 s of 16 kHz stereo"
    panels = [[Panel("", "Time for the whole call (ms)", curves)]]
    chart = Chart("speed_by_percent", title, "Active bins, p (%)", panels, panel_inches=(6, 3))
    (given.output / f"{chart.name}.png").write_bytes(chart.png())
