"""Short runs that between them depend on the tuned constants. Each gives scores and messages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from benchmarks.harm import call, desk
from scipy.optimize import linear_sum_assignment

import fdbss
from fdbss._pipeline.input.recorders import Recorders
from fdbss._pipeline.offline.analysis import analyse
from fdbss._pipeline.offline.checking import check
from fdbss._pipeline.offline.settings import Settings
from fdbss._recording import ArrayRecording
from fdbss._scenes.equipment import on_another_clock
from fdbss._scenes.voices import find_voices
from fdbss.stages.diarization import Guide, diarize
from harness import troubles
from harness.diarization import diarization_error, true_turns
from harness.scenes import RATE, read_scene
from harness.scores import gain_in_order, quietly, result_of, snr_gain


@dataclass(frozen=True, eq=False)
class Probe:
    measure: Callable
    scene: str
    seconds: int
    trouble: Callable | None
    options: dict

    def __call__(self, scenes):
        return self.measure(_scene(scenes / self.scene, self.seconds, self.trouble), **self.options)

    def __str__(self):
        words = [self.measure.__name__, self.scene, self.trouble and self.trouble.__name__]
        return " ".join([*filter(None, words), *self.options])


def on(measure, scenes, seconds=40, trouble=None, **options):
    return [Probe(measure, scene, seconds, trouble, options) for scene in scenes.split()]


@cache
def _scene(folder, seconds, trouble):
    scene, part = read_scene(folder), np.s_[..., : seconds * RATE]
    turns = [(k, a, min(b, seconds)) for k, a, b in scene.geometry.get("turns", ()) if a < seconds]
    scene = fdbss.Scene(scene.mixture[part], scene.images[part], RATE, {"turns": turns})
    return trouble(scene) if trouble else scene


def separate(scene, **options):
    result = result_of(scene.mixture, **{"speakers": len(scene.images)} | options)
    gain = snr_gain(scene.images[:, 0], scene.mixture[0], result.sources)
    return [gain], result.notes + result.warnings


def timeline(scene, **options):
    turns = result_of(scene.mixture, **options).turns
    return [100 * diarization_error(true_turns(scene), turns)], ()


def count(scene):
    result = result_of(scene.mixture, speakers="auto")
    return [len(result.sources)], result.notes + result.warnings


def label(scene):
    return separate(scene, turns=true_turns(scene))


def apply(scene):
    """Learnt on the first half, and applied to the second."""
    half = scene.mixture.shape[1] // 2
    filters, later = result_of(scene.mixture[:, :half]).filters, scene.mixture[:, half:]
    sources = quietly(fdbss.apply, filters, later, RATE).sources
    return [gain_in_order(scene.images[:, 0, half:], later[0], sources)], ()


def stream(scene, *, warm=False):
    filters = _learnt(scene) if warm else None
    live = fdbss.Stream(RATE, len(scene.mixture), len(scene.images), filters=filters)
    outputs, speaking = [], []
    for block in np.array_split(scene.mixture, 100, axis=1):
        outputs.append(live.process(block))
        speaking.append(live.speaking)
    gain = snr_gain(scene.images[:, 0], scene.mixture[0], np.hstack([*outputs, live.flush()]))
    return [gain, 100 * np.mean(speaking)], live.notes


@cache
def _learnt(scene):
    return result_of(scene.mixture).filters


def debleed(scene):
    own = scene.images[np.diag_indices(len(scene.images))]
    result = quietly(fdbss.debleed, scene.mixture, RATE)
    return [snr_gain(own, scene.mixture[: len(own)], result.tracks[: len(own)])], result.notes


def at_a_desk(_):
    tracks, own = _desk()
    result = fdbss.debleed(tracks, RATE)
    return [snr_gain(own, tracks[2:4], result.tracks[2:4])], result.notes


@cache
def _desk():
    return desk(find_voices((), 2), 2, seconds=16, talkers=2)


def on_a_call(_):
    return [0], fdbss.debleed(_call(), RATE, sync=True).notes


@cache
def _call():
    return call(find_voices((), 2), 1, seconds=20)


def line_up(scene, *, ppm=0, dropped=0):
    first, second = scene.mixture[0], scene.mixture[-1]
    second = on_another_clock(second, RATE, ppm, 1.5) if ppm else second
    second = np.delete(second, len(second) // 2 + np.arange(dropped))
    recorders = Recorders([ArrayRecording(x, RATE) for x in (first, second)], "AB", sync=True)
    timing = recorders.timings[1]
    in_samples = [RATE * timing.offset, RATE * sum(change for _, change in timing.steps)]
    return [1e6 * timing.drift, *in_samples], (len(recorders.notes), *recorders.warnings)


def who_speaks(scene):
    """The percentage of the loudness that the first guess gives to the right talker; the count."""
    images, (recording, checked) = scene.images[:, 0], _checked(scene)
    analysis = analyse(recording, checked.excerpt, checked.microphones.modelled(0))
    diarization = diarize(analysis.segments, len(images), len(images))
    shares = Guide.of(diarization, analysis.whitener).shares(analysis.cells, analysis.seconds)
    frames = np.rint(analysis.seconds / analysis.bands.frame_seconds).astype(int)
    right = _loudness(scene, analysis.bands).take(frames, 1, mode="clip") @ shares.T
    right *= 100 / right.sum()
    return [right[linear_sum_assignment(-right)].sum(), diarization.count], ()


@cache
def _checked(scene):
    recording = ArrayRecording(scene.mixture, RATE)
    return recording, check(recording, Settings(), None)


@cache
def _loudness(scene, bands):
    return np.abs(bands.spectra(scene.images[:, 0], 256)).sum(axis=2)


_CLIPS = "booth_frontal stairway_2m_045_105 surrey_000_045 shoebox_004cm_420ms reader-at-once_0"
PROBES = {  # a part of the method: its modules, and its probes with the likeliest to move first
    "diarization": (
        r"diarization\.",
        [
            *on(who_speaks, "walkers_0 twins_0 room_0 twins_1 walkers_3 monologue_2 xy3_1", 60),
            *on(separate, "reader-at-once_0 walkers-at-once_0 twins_2", 30),
            *on(count, "walkers_1 pair2-swap_0 pair2-cross_1", 60),
            *on(label, "twins_1"),
            *on(count, "reseat_1", 60, troubles.alone),
            *on(separate, "still_0", 20, troubles.swapped_late),
            *on(apply, "twins_1", 60),
            *on(separate, "walkers_0", 30, troubles.with_a_fan),
        ],
    ),
    "following": (
        r"following\._(tuning|bands|gate)",
        [
            *on(separate, "walkers_0 room_2 reader-at-once_0 still_3", 20),
            *on(separate, "noise_0 reader-at-once_0 shoebox_100cm_160ms", 20, denoise=True),
            *on(separate, "walkers_1", 20, troubles.humming, denoise=True),
        ],
    ),
    "fixed filters": (
        r"stages\.(iva|refinement|completion\._(guided|lasso))|\.(sizes|estimate|talkers)$",
        [
            *on(separate, _CLIPS, 10, follow=False),
            *on(separate, "circle4_0", 10, follow=False),
            *on(separate, "booth_frontal", 10, preset="paper"),
            *on(separate, "booth_frontal", 10, complete="weighted-lasso", active=20),
            *on(separate, "booth_frontal", 10, local_model=False),
        ],
    ),
    "decisions and warnings": (
        r"\.(conversation|diagnosis|naming|reuse)$",
        [
            *on(separate, "stairway_2m_045_105 reader-at-once_0 walkers-at-once_0 still_3", 30),
            *on(separate, "ms2_0 twins_0 twins_1 lapels2_0"),
            *on(separate, "still_0 sway_1", 8),
            *on(separate, "surrey_285_060", 3),
            *on(separate, "noise_0", 20, denoise=True),
            *on(separate, "booth_frontal", 10, troubles.clipped),
            *on(count, "booth_frontal", 10, troubles.alone),
            *on(count, "walkers_0 room_1"),
            *on(count, "pair2-cross_0", 120),
            *on(apply, "twins_1"),
        ],
    ),
    "input": (
        r"input\.(bursts|channels|levels|passages|processed|silence|survey)",
        [
            *on(separate, "surrey_000_045 reader-at-once_0", 10, troubles.knocked),
            *on(separate, "booth_frontal", 10, troubles.amid_room_tone),
            *on(separate, "room_2", 10, troubles.with_extra_channels),
            *on(separate, "lapels2_0 walkers_0", 20),
            *on(separate, "booth_frontal", 10, troubles.with_a_rare_talker),
        ],
    ),
    "output": (
        r"output\.(chunks|render|turns)",
        [
            *on(timeline, "walkers_0 pair2_0"),
            *on(timeline, "noise_0", 20, denoise=True),
            *on(separate, "room_2", 10, dereverb=True, mask=True),
        ],
    ),
    "dereverberation": (r"dereverberation", on(separate, "room_0 still_0", 20, dereverb=True)),
    "live": (
        r"stages\.live|pipeline\.live",
        [
            *on(stream, "reseat_0 walkers_0 room_0", 25),
            *on(stream, "walkers_0", 15, warm=True),
            *on(stream, "room_2", 5, troubles.with_extra_channels),
        ],
    ),
    "close microphones": (
        r"pipeline\.close|following\._(arrivals|levels)",
        [
            *on(debleed, "lapels2_0 lapels2_1", 30),
            *on(debleed, "lapels2_0 lapels2_2", 30, troubles.with_automatic_gain),
            *on(debleed, "podcast_0", 40, troubles.gated),
            *on(at_a_desk, "lapels2_0", 1),
            *on(on_a_call, "lapels2_0", 1),
        ],
    ),
    "clocks": (
        r"stages\.clocks|input\.(recorders|retiming)",
        [
            *on(line_up, "sway_0 room_0", ppm=60),
            *on(line_up, "sway_1 lapels2_0", 60, ppm=-35, dropped=300),
            *on(line_up, "still_1", 60, dropped=20000),
            *on(line_up, "walkers_0"),
            *on(on_a_call, "lapels2_0", 1),
        ],
    ),
}
