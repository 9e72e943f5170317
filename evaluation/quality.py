"""fdbss and its peers on two still talkers who speak at once."""

import time
from functools import partial

import peers
from common import arguments, clips, column_of, mean_of, publish, run_all, score, separated

from fdbss._reports.tables import Table

SEPARATORS = {
    "fdbss": separated,
    "fdbss --mask": partial(separated, mask=True),
    "fdbss --preset paper": partial(separated, preset="paper"),
    "pyroomacoustics FastMNMF2": peers.fastmnmf2,
    "pyroomacoustics ILRMA": peers.ilrma,
    "pyroomacoustics AuxIVA": peers.auxiva,
    "ssspy ILRMA": peers.ssspy_ilrma,
}


def run(named):
    scene, rows = named[1](), []
    for name, separate in SEPARATORS.items():
        started = time.perf_counter()
        estimates = separate(scene.mixture)
        milliseconds = round(1000 * (time.perf_counter() - started))
        scores = score(scene.mixture, scene.images, estimates)
        rows.append({"scene": named[0], "separator": name, **scores, "ms": milliseconds})
    return rows


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes to use in place of simulated rooms")
    rows = run_all(run, clips(given).items())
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
