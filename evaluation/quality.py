"""fdbss and its peers on the recorded and simulated scenes."""

import time
from functools import partial

import peers
from common import (
    arguments,
    column_of,
    mean_of,
    publish,
    read_scene,
    scene_folders,
    score,
    separated,
)
from threadpoolctl import threadpool_limits

from fdbss._reports.tables import Table

SEPARATORS = {
    "fdbss": separated,
    "fdbss --mask": partial(separated, mask=True),
    "fdbss --preset paper": partial(separated, preset="paper"),
    "fdbss --preset paper --complete tdoa": partial(separated, preset="paper", complete="tdoa"),
    "pyroomacoustics FastMNMF2": peers.fastmnmf2,
    "pyroomacoustics ILRMA": peers.ilrma,
    "pyroomacoustics AuxIVA": peers.auxiva,
    "ssspy ILRMA": peers.ssspy_ilrma,
}

if __name__ == "__main__":
    given = arguments(__doc__)
    threadpool_limits(1)  # so that the times compare work, not thread counts
    rows = []
    for folder in scene_folders(given.audio):
        mixture, images = read_scene(folder)
        for name, separate in SEPARATORS.items():
            started = time.perf_counter()
            estimates = separate(mixture)
            milliseconds = round(1000 * (time.perf_counter() - started))
            scores = score(mixture, images, estimates)
            rows.append({"scene": folder.name, "separator": name, **scores, "ms": milliseconds})
    summary = [
        {
            "separator": name,
            "SDR gain": mean_of(rows, "sdr_gain_db", separator=name),
            "worst scene": min(column_of(rows, "sdr_gain_db", separator=name)),
            "SIR gain": mean_of(rows, "sir_gain_db", separator=name),
            "signal to error": mean_of(rows, "ser_db", separator=name),
            "ms a scene": round(mean_of(rows, "ms", separator=name)),
        }
        for name in SEPARATORS
    ]
    publish(given.output / "quality.csv", rows, Table("Means over the scenes, in dB", summary))
