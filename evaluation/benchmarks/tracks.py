"""debleed beside a noise gate, what it leaves alone, and separate recorders beside a single one."""

from functools import partial
from itertools import product

import numpy as np
from harness.desks import call, desk, seated
from harness.diarization import diarization_error, true_turns
from harness.radios import most_lost_db, on_the_radio
from harness.running import arguments, publish, run_all
from harness.scenes import RATE, conversation, scenes_in
from harness.scores import quietly, separated, snr_gain
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

import fdbss
from fdbss._chain.recording.recorders import Recorders
from fdbss._chain.recording.retiming import retimed
from fdbss._numerics.loudness import frame_energy
from fdbss._recording import ArrayRecording, joined
from fdbss._scenes.equipment import on_another_clock

DRIFTS = (-80, 35, 60, -15)
CALLS, DESKS, TIMELINES, RADIOS = 200, 20, 4, 12


def gated(tracks, threshold_db):
    """Open within ``threshold_db`` of a track's loud level, held for 200 ms."""
    power = uniform_filter1d(tracks.astype(float) ** 2, RATE // 50)
    is_open = power > np.quantile(power, 0.95, axis=1, keepdims=True) * 10 ** (threshold_db / 10)
    return tracks * uniform_filter1d(maximum_filter1d(is_open * 1.0, RATE // 5), RATE // 100)


def lined_up(scene):
    """The recorders as one, the second's timing, and the samples that both cover."""
    parts = [ArrayRecording(signal, RATE) for signal in scene.recorders]
    recorders = Recorders(parts, "AB", sync=True)
    shared = slice(round(scene.geometry["late_seconds"][1] * RATE) + RATE // 10, -RATE // 10)
    return joined(list(recorders.blocks(""))), recorders.timings[1], shared


def pumping(scene):
    """The first track's levels while only the other speaks, in dB over its level in pauses.

    The talk stops for a second in every ten, over a room tone 45 dB under the talker.
    """
    images = scene.images * (np.arange(scene.images.shape[2]) % (10 * RATE) < 9 * RATE)
    tone = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(images.shape[1:]))
    tone *= images[0, 0].std() / tone.std() * 10 ** (-45 / 20)
    cleaned = fdbss.debleed(images.sum(axis=0) + tone, RATE).tracks[0]
    own, other, tone, track = (
        frame_energy(x, RATE // 4) for x in (*images[:, 0], tone[0], cleaned)
    )
    paused = np.median(track[own + other == 0])
    return 10 * np.log10(track[(own < tone / 10) & (other > tone)] / paused)


def podcast(voices, trial):
    seats = {"angles": (20, 160), "distance": 0.65, "close_mics": True, "movement": "sway"}
    scene = conversation(voices, trial, drift_ppm=DRIFTS[trial], **seats)
    tracks, own = scene.mixture, scene.images[[0, 1], [0, 1]]
    cleaned = fdbss.debleed(tracks, RATE).tracks
    solo = maximum_filter1d(np.abs(own[1]), RATE // 2) < 1e-3 * np.abs(own[1]).max()
    solo_change = np.sum((cleaned[0] - tracks[0])[solo] ** 2) / np.sum(tracks[0, solo] ** 2)

    # Sound cannot tell a clock's offset from a longer way through the air, to a fraction of a
    # millisecond. So the second talker's reference goes the same way as their track.
    before, timing, shared = lined_up(scene)
    late = scene.geometry["late_seconds"][1]
    recorded = ArrayRecording(on_another_clock(own[1], RATE, DRIFTS[trial], late), RATE)
    second = joined(list(retimed(recorded, "", timing, RATE)))[0]
    wanted = np.array([own[0], np.resize(second, own.shape[1])])
    apart = fdbss.debleed(list(scene.recorders), RATE).tracks[:, shared]
    gates = (snr_gain(own, tracks, gated(tracks, threshold)) for threshold in (-25, -20, -15, -10))
    tone = pumping(scene)
    figures = {
        "`debleed`": snr_gain(own, tracks, cleaned),
        "a noise gate, at its best threshold": max(gates),
        "`debleed` on two recorders": snr_gain(wanted[:, shared], before[:, shared], apart),
        "the same, reference not retimed": snr_gain(own[:, shared], tracks[:, shared], apart),
        "change to a track while only its talker speaks": 10 * np.log10(solo_change),
        "room tone while the other speaks, against pauses: the median": np.median(tone),
        "the same, in the quietest twentieth": np.quantile(tone, 0.05),
        "the same, in the loudest twentieth": np.quantile(tone, 0.95),
    }
    return [{"trial": trial, "figure": f, "db": round(float(db), 2)} for f, db in figures.items()]


def radios(voices, trial):
    tracks, own, turns = on_the_radio(voices, trial)
    cleaned = quietly(fdbss.debleed, tracks, RATE).tracks
    return [
        {"figure": "radio_db", "value": snr_gain(own, tracks, cleaned)},
        {"figure": "radio_lost_db", "value": round(most_lost_db(own, cleaned, turns), 2)},
    ]


def recorders(voices, task):
    movement, trial = task
    scene = conversation(voices, trial, spacing=0.5, movement=movement, drift_ppm=DRIFTS[trial])
    mixture, timing, shared = lined_up(scene)
    gain = partial(snr_gain, scene.images[:, 0, shared], scene.mixture[0, shared])
    one, two = (gain(separated(audio[:, shared])) for audio in (scene.mixture, mixture))
    error = round(abs(1e6 * timing.drift - DRIFTS[trial]), 3)
    figures = {"one_db": one, "two_db": two, "drift_error_ppm": error}
    return [{"movement": movement, "trial": trial} | figures]


def unrelated(voices, trial):
    sides = call(voices, trial)
    return [
        {
            "figure": "calls",
            "value": int(np.array_equal(fdbss.debleed(sides, RATE, sync=True).tracks, sides)),
        }
    ]


def at_a_desk(voices, trial):
    tracks, own = desk(voices, trial)
    cleaned, others = fdbss.debleed(tracks, RATE).tracks, [0, 1, -2, -1]
    return [
        {"figure": "desks", "value": int(np.array_equal(cleaned[others], tracks[others]))},
        {"figure": "desk_db", "value": snr_gain(own, tracks[2:-2], cleaned[2:-2])},
    ]


def timeline(make):
    scene = make()
    error = diarization_error(true_turns(scene), fdbss.debleed(scene.mixture, RATE).turns)
    return [{"figure": "der", "value": round(100 * error, 1)}]


def simulated(given):
    voices, few = given.voices, slice(1 if given.quick else None)
    trials = range(len(DRIFTS))[few]
    publish(given, "tracks", run_all(partial(podcast, voices), trials))
    tasks = product(("still", "sway"), trials)
    publish(given, "recorders", run_all(partial(recorders, voices), tasks))
    rows = run_all(partial(unrelated, voices), range(CALLS)[few])
    rows += run_all(partial(at_a_desk, voices), range(DESKS)[few])
    rows += run_all(timeline, [partial(seated, voices, n, 4, 60) for n in range(TIMELINES)][few])
    rows += run_all(partial(radios, voices), range(RADIOS)[few])
    publish(given, "harm", rows)


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes with a microphone each, named lapels...")
    if given.scenes:
        scenes = [make for name, make in scenes_in(given.scenes).items() if "lapels" in name]
        publish(given, "harm", run_all(timeline, scenes))
    else:
        simulated(given)
