"""fdbss.Stream beside oobss's online AuxIVA: the gain after 15 s, the cold start, and the pace."""

import time
from functools import partial
from itertools import product

import numpy as np
import peers
import soxr
from common import RATE, arguments, conversation, mean_of, pairing, publish, run_all, snr_gain

import fdbss
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.tables import Table

MOVEMENTS, TRIALS = ("still", "sway", "walk", "reseat"), 4
SETTLED, STEP_SECONDS = slice(15 * RATE, None), 3
PEER_SETTINGS = list(product((1024, 4096), (0.96, 0.99, 0.998)))  # window, forgetting factor


def streamed(mixture):
    live = fdbss.Stream(RATE, len(mixture))
    return np.hstack([live.process(mixture), live.flush()])


def gain_on(scene, estimates):
    return snr_gain(scene.images[:, 0, SETTLED], scene.mixture[0, SETTLED], estimates[:, SETTLED])


def peer_setting(voices, setting):
    scene = conversation(voices, 1, duration=30)
    return [
        {"setting": setting, "db": gain_on(scene, peers.online_auxiva(scene.mixture, *setting))}
    ]


def run(voices, setting, task):
    movement, trial = task
    scene = conversation(voices, trial, movement=movement)
    wanted, rows = scene.images[:, 0], []
    separators = {"fdbss": streamed, "oobss": lambda x: peers.online_auxiva(x, *setting)}
    for name, separate in separators.items():
        found = separate(scene.mixture)
        found = found[pairing(wanted[:, SETTLED], found[:, SETTLED])]
        errors = [
            np.sum((wanted - x) ** 2, 0).reshape(-1, STEP_SECONDS * RATE).sum(1)
            for x in (scene.mixture[0], found)
        ]
        course = (10 * np.log10(errors[0] / errors[1])).round(1).tolist()
        row = {"movement": movement, "trial": trial, "separator": name, "db": gain_on(scene, found)}
        rows.append(row | {f"by_{STEP_SECONDS * n}_s": db for n, db in enumerate(course, 1)})
    return rows


def pace(mixture, rate):
    audio, live, seconds = soxr.resample(mixture.T, RATE, rate).T, fdbss.Stream(rate, 2), []
    for start in range(0, audio.shape[1], rate // 100):
        started = time.perf_counter()
        live.process(audio[:, start : start + rate // 100])
        seconds.append(time.perf_counter() - started)
    slowest = round(1000 * float(np.quantile(seconds, 0.999)), 2)
    return {
        "rate": rate,
        "times_real_time": round(len(seconds) / 100 / sum(seconds), 1),
        "ms_for_99.9_percent": slowest,
    }


if __name__ == "__main__":
    given = arguments(__doc__)
    tried = run_all(partial(peer_setting, given.voices), PEER_SETTINGS[-1 if given.quick else 0 :])
    best = max(tried, key=lambda row: row["db"])["setting"]
    movements = MOVEMENTS[: 1 if given.quick else None]
    rows = run_all(
        partial(run, given.voices, best), product(movements, range(1 if given.quick else TRIALS))
    )
    names, columns = ("fdbss", "oobss"), list(rows[0])[4:]
    summary = [
        {"movement": m} | {n: mean_of(rows, "db", movement=m, separator=n) for n in names}
        for m in movements
    ]
    publish(
        given.output / "live.csv", rows, Table(f"SNR gain after 15 s; oobss at {best}", summary)
    )
    ends = STEP_SECONDS * np.arange(1, len(columns) + 1)
    panels = [
        Panel(
            m,
            "SNR gain (dB)",
            [
                Curve(n, ends, [mean_of(rows, c, movement=m, separator=n) for c in columns], i)
                for i, n in enumerate(names)
            ],
        )
        for m in movements
    ]
    grid = [panels[:2], panels[2:]] if len(panels) == 4 else [panels]
    chart = Chart(
        "live", "Gain over each 3 s, from a cold start", "Time (s)", grid, panel_inches=(4.4, 2.4)
    )
    (given.output / "live.png").write_bytes(chart.png())
    mixture = conversation(given.voices, 0, movement="sway").mixture
    paces = [pace(mixture, rate) for rate in (16000, 48000)]
    publish(given.output / "live_pace.csv", paces, Table("Blocks of 10 ms on one core", paces))
