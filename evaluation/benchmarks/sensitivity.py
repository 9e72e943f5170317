"""Whether a score moves when a tuned constant is doubled or, failing that, halved."""

import re
import sys
from functools import cache, partial
from unittest import mock

import numpy as np
from harness.running import arguments, publish, run_all
from harness.scenes import RATE, read_scene
from harness.scores import quietly, separated, snr_gain
from scipy.optimize import linear_sum_assignment

import fdbss
from fdbss._pipeline.offline.analysis import analyse
from fdbss._pipeline.offline.checking import check
from fdbss._pipeline.offline.settings import Settings
from fdbss._recording import ArrayRecording
from fdbss.stages.diarization import Guide, diarize
from fdbss.stages.diarization._cepstra import _transforms

MOVED = 0.05  # dB, or percent
scene_of = cache(read_scene)


def gain(folder, seconds=40, **options):
    scene, part = scene_of(folder), np.s_[..., : seconds * RATE]
    sources = separated(scene.mixture[part], speakers=len(scene.images), **options)
    return [snr_gain(scene.images[:, 0][part], scene.mixture[0][part], sources)]


def live_gain(folder):
    scene, stream = scene_of(folder), fdbss.Stream(RATE, 2)
    sources = np.hstack([stream.process(scene.mixture), stream.flush()])
    return [snr_gain(scene.images[:, 0], scene.mixture[0], sources)]


def track_gain(folder):
    scene, part = scene_of(folder), np.s_[..., : 40 * RATE]
    own = scene.images[np.diag_indices(len(scene.images))][part]
    return [
        snr_gain(own, scene.mixture[part], quietly(fdbss.debleed, scene.mixture[part], RATE).tracks)
    ]


@cache
def checked(folder):
    recording = ArrayRecording(scene_of(folder).mixture, RATE)
    return recording, check(recording, Settings(), None)


def who_speaks(folder):
    """The percentage of the loudness that the first guess gives to the right talker; the count."""
    images, (recording, found) = scene_of(folder).images[:, 0], checked(folder)
    analysis = analyse(recording, found.excerpt, found.microphones.modelled(0))
    labelled = diarize(analysis.segments, len(images), len(images))
    shares = Guide.of(labelled, analysis.whitener).shares(analysis.cells, analysis.seconds)
    frames = np.rint(analysis.seconds / analysis.bands.frame_seconds).astype(int)
    loudness = np.abs(analysis.bands.spectra(images, 256)).sum(axis=2).take(frames, 1, mode="clip")
    right = loudness @ shares.T / loudness.sum()
    return [100 * right[linear_sum_assignment(-right)].sum(), labelled.by_count.argmax()]


PROBES = {  # modules: a measure, and the scenes that it is taken on
    r"diarization\._tuning": (
        who_speaks,
        "walkers_0 walkers_1 walkers_2 walkers_3 room_0 room_1 twins_0 twins_1 monologue_2 xy3_1",
    ),
    r"following\._tuning": (
        lambda folder: gain(folder, denoise="noise" in folder.name),
        "walkers_0 room_0 noise_0 reader-at-once_0",
    ),
    r"iva\._[abl]|refinement|_guided|\.sizes|\.estimate$": (
        partial(gain, follow=False, seconds=10),
        "booth_frontal stairway_2m_045_105 surrey_000_045 shoebox_004cm_420ms reader-at-once_0",
    ),
    r"\.decision": (
        gain,
        "still_3 reader-at-once_0 stairway_2m_045_105 ms2_0",
    ),
    r"following\._(live|directions)": (live_gain, "reseat_0"),
    r"dereverberation": (partial(gain, seconds=20, dereverb=True), "room_0"),
    r"close\.cleaning|following\._(arrivals|levels)": (track_gain, "lapels2_0 lapels2_1"),
}


def constants(pattern):
    for name, module in sorted(sys.modules.items()):
        if name.startswith("fdbss.") and re.search(pattern, name):
            source = module.__loader__.get_source(name)
            for key, value in vars(module).items():
                defined = re.search(rf"^(\w+, )*{key}(, \w+)* =", source, re.M)
                if key.isupper() and defined and np.asarray(value).dtype.kind in "if":
                    yield name, key


def scaled(value, factor):
    if isinstance(value, tuple):
        return tuple(scaled(item, factor) for item in value)
    if isinstance(value, int):  # odd widths stay odd
        return max(1, int(value * factor)) | (value % 2 * (value > 1))
    return value * factor


def scores(scenes, pattern):
    measure, names = PROBES[pattern]
    _transforms.cache_clear()  # which holds the mel filters
    return np.concatenate([measure(scenes / name) for name in names.split()])


usual_scores = cache(scores)


def run(scenes, task):
    pattern, module, name = task
    usual, change = usual_scores(scenes, pattern), 0.0
    for factor in (2, 0.5):
        with mock.patch.object(
            sys.modules[module], name, scaled(vars(sys.modules[module])[name], factor)
        ):
            try:
                change = max(change, np.abs(scores(scenes, pattern) - usual).max())
            except (ValueError, IndexError, ZeroDivisionError):  # other sizes depend on it
                change = np.inf
        if change > MOVED:
            break
    return [{"module": module, "constant": name, "largest_change": round(float(change), 2)}]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="the scenes that PROBES names")
    if not given.scenes:
        sys.exit("Give --scenes.")
    tasks = [(pattern, *found) for pattern in PROBES for found in constants(pattern)]
    from benchmarks.sensitivity import run  # so that each worker keeps its caches

    publish(
        given,
        "sensitivity",
        run_all(partial(run, given.scenes), tasks[: 1 if given.quick else None]),
    )
