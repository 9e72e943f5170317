"""fdbss.Stream beside oobss's online AuxIVA: the gain after 15 s, the cold start, and the pace.

With ``--scenes``: the gain after 10 s on those, and how right and how late the events are.
"""

import mmap
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import soxr
from harness import peers
from harness.diarization import diarization_error, true_turns
from harness.results import Results, grouped, mean
from harness.running import NO_PEERS, arguments, publish, run_all
from harness.scenes import RATE, conversation, scenes_in
from harness.scores import pairing, snr_gain

import fdbss
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.tables import select

MOVEMENTS, TRIALS = ("still", "sway", "walk", "reseat"), 4
KINDS = ("walkers_", "room_", "pair2_", "pair2-swap_", "xy2_", "circle4_")  # of the scenes
SETTLED, STEP_SECONDS = slice(15 * RATE, None), 3
PEER_SETTINGS = list(product((2048, 4096, 8192), (0.9, 0.96, 0.99)))  # window, forgetting factor


def streamed(mixture):
    live = fdbss.Stream(RATE, len(mixture))
    return np.hstack([live.process(mixture), live.flush()])


def online_peer(setting, mixture):
    peer = partial(peers.online_auxiva, window=setting[0], forget=setting[1])
    return peers.or_untouched(peer, mixture, len(mixture))


def gain_on(scene, estimates):
    return snr_gain(scene.images[:, 0, SETTLED], scene.mixture[0, SETTLED], estimates[:, SETTLED])


def best_peer_setting(voices, settings, movement):
    scene = conversation(voices, 1, duration=30, movement=movement)
    return [max(settings, key=lambda s: gain_on(scene, online_peer(s, scene.mixture)))]


def run(voices, peer_settings, task):
    movement, trial = task
    setting = peer_settings.get(movement)
    scene = conversation(voices, trial, movement=movement)
    wanted, rows = scene.images[:, 0], []
    separators = {"fdbss": streamed} | ({"oobss": partial(online_peer, setting)} if setting else {})
    for name, separate in separators.items():
        found = separate(scene.mixture)
        found = found[pairing(wanted[:, SETTLED], found[:, SETTLED])]
        errors = [
            np.sum((wanted - x) ** 2, 0).reshape(-1, STEP_SECONDS * RATE).sum(1)
            for x in (scene.mixture[0], found)
        ]
        course = (10 * np.log10(errors[0] / errors[1])).astype(float).round(1).tolist()
        row = {"movement": movement, "trial": trial, "separator": name, "db": gain_on(scene, found)}
        row |= dict(
            zip(("window", "forget"), setting if name == "oobss" else (None,) * 2, strict=True)
        )
        rows.append(row | {f"by_{STEP_SECONDS * n}_s": db for n, db in enumerate(course, 1)})
    return rows


def on_scene(task):
    name, load = task
    scene = load()
    rate = scene.sample_rate
    live = fdbss.Stream(rate, len(scene.mixture), len(scene.images))
    outputs, turns, delays, since = [], [], [], {}
    for start in [*range(0, scene.mixture.shape[1], rate // 50), None]:
        ended = start is None
        block = scene.mixture[:, start:][:, : rate // 50]
        outputs.append(live.flush() if ended else live.process(block))
        for event in live.events():
            if event["speaking"]:
                since[event["speaker"]] = event["time"]
                delays += [] if ended else [(start + block.shape[1]) / rate - event["time"]]
            else:
                turns.append((event["speaker"], since.pop(event["speaker"]), event["time"]))
    late = slice(10 * rate, None)
    gain = snr_gain(scene.images[:, 0, late], scene.mixture[0, late], np.hstack(outputs)[:, late])
    row = {"kind": name.rpartition("_")[0] or name, "scene": name, "db": gain}
    error = 100 * diarization_error(true_turns(scene), turns)
    return [row | {"der": round(error, 1), "delay_s": round(float(np.median(delays)), 2)}]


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


def memory(voices, hours):
    """In use after each hour of eight conversations in turn. It needs Linux."""
    minutes = [conversation(voices, trial, movement="sway").mixture for trial in range(8)]
    live, rows = fdbss.Stream(RATE, 2), []
    for hour in range(1, hours + 1):
        for minute in range(60):
            for block in np.array_split(minutes[minute % 8], 60, axis=1):
                live.process(block)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        rows.append({"hours": hour, "mb": round(pages * mmap.PAGESIZE / 1e6)})
    return rows


def chart_of(rows):
    columns = [column for column in rows[0] if column.startswith("by_")]
    ends = STEP_SECONDS * np.arange(1, len(columns) + 1)
    panels = []
    for movement, own in grouped(rows, "movement").items():
        curves = [
            Curve(name, ends, [mean(theirs, column) for column in columns], colour)
            for colour, (name, theirs) in enumerate(grouped(own, "separator").items())
        ]
        panels.append(Panel(movement, "SNR gain (dB)", curves))
    grid = [panels[start : start + 2] for start in range(0, len(panels), 2)]
    title = "Gain over each 3 s, from a cold start"
    return Chart("live", title, "Time (s)", grid, panel_inches=(4.4, 2.4))


def beside_the_peer(given):
    some = slice(1 if given.quick else None)
    movements = MOVEMENTS[some]
    searched = () if given.no_peers else movements
    best = run_all(partial(best_peer_setting, given.voices, PEER_SETTINGS[some]), searched)
    settings = dict(zip(searched, best, strict=True))
    rows = run_all(partial(run, given.voices, settings), product(movements, range(TRIALS)[some]))
    rows += select(Results().any_of("live"), separator="oobss") if given.no_peers else []
    publish(given, "live", rows)
    (given.output / "live.png").write_bytes(chart_of(rows).png())
    mixture = conversation(given.voices, 0, movement="sway").mixture
    publish(given, "live_pace", [pace(mixture, rate) for rate in (16000, 48000)])


if __name__ == "__main__":
    switches = NO_PEERS | {"--hours": "measure only the memory, over eight hours of sound"}
    given = arguments(__doc__, scenes="a folder of conversations", switches=switches)
    if given.hours:
        publish(given, "live_memory", memory(given.voices, 1 if given.quick else 8))
    elif given.scenes:
        scenes = [item for item in scenes_in(given.scenes).items() if item[0].startswith(KINDS)]
        publish(given, "live", run_all(on_scene, scenes[: 1 if given.quick else None]))
    else:
        beside_the_peer(given)
