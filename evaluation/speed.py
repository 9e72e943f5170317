"""Time on 10 s of 16 kHz stereo, as ratios against peers in the same run."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import peers
import soundfile
from common import RATE, arguments, median_seconds, publish, read_scene, scene_folders, separated

from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.tables import Table

PERCENTS = (5, 10, 20, 35, 50, 65, 80, 100)


def versus(name, call, peer_name, peer, rounds):
    seconds = median_seconds({name: call, peer_name: peer}, rounds)
    return {
        "fdbss": name,
        "ms": round(1000 * seconds[name], 1),
        "peer": peer_name,
        "peer_ms": round(1000 * seconds[peer_name], 1),
        "peer_over_fdbss": round(seconds[peer_name] / seconds[name], 3),
    }


def process(*words):
    return partial(subprocess.run, words, check=True, capture_output=True)


if __name__ == "__main__":
    given = arguments(__doc__)
    mixture, _ = read_scene(scene_folders(given.audio)[0])
    paper = partial(separated, mixture, preset="paper", iterations=100)
    rows = [
        versus("auto", partial(separated, mixture), "ILRMA", partial(peers.ilrma, mixture), 11),
        versus(
            "paper, p = 100, 100 iterations",
            partial(paper, active=100),
            "ssspy natural gradient",
            partial(peers.ssspy_natural_gradient, mixture),
            9,
        ),
    ]
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "mix.wav")
        soundfile.write(recording, mixture.T, RATE)
        program = Path(sys.executable).with_name("fdbss")
        command = process(program, "separate", recording, "-o", folder, "--overwrite")
        python = process(sys.executable, "-c", "import numpy")
        rows.append(versus("whole command", command, "import numpy", python, 15))
    publish(given.output / "speed.csv", rows, Table("Median times", rows))

    curves, by_percent = [], []
    for colour, method in enumerate(("lasso", "tdoa")):
        calls = {p: partial(paper, active=p, complete=method) for p in PERCENTS}
        times = [round(1000 * seconds, 1) for seconds in median_seconds(calls, 9).values()]
        curves.append(Curve(f"{method.upper()} completion", PERCENTS, times, colour))
        by_percent += [
            {"completion": method, "percent": p, "ms": ms}
            for p, ms in zip(PERCENTS, times, strict=True)
        ]
    publish(given.output / "speed_by_percent.csv", by_percent, Table("Paper preset", by_percent))
    title = "The paper preset with 100 iterations, on 10 s of 16 kHz stereo"
    panels = [[Panel("", "Time for the whole call (ms)", curves)]]
    chart = Chart("speed_by_percent", title, "Active bins, p (%)", panels, panel_inches=(6, 3))
    (given.output / f"{chart.name}.png").write_bytes(chart.png())
