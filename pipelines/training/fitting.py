"""Fit the model of who speaks when to conversations whose truth is known, by maximum likelihood."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import log_softmax

from fdbss import Scene
from fdbss._numerics.algebra import shares_of, unit_rows
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._pipeline.offline.analysis import analyse
from fdbss._pipeline.offline.checking import check
from fdbss._pipeline.offline.settings import Settings
from fdbss._recording import ArrayRecording
from fdbss.stages.diarization import ActivityModel, Diarization, Segments
from fdbss.stages.diarization._fitted import FORMAT_VERSION, Parameters, Terms, picked
from fdbss.stages.diarization._merging import merge_terms
from fdbss.stages.diarization._model import SpeakerModel
from fdbss.stages.diarization._recognition import known_terms
from fdbss.stages.diarization._search import Level, confidence_terms, count_terms, levels, settled

_MOST_PEOPLE = 6
_HEARD_SECONDS = 1  # someone who says less is not counted
_SAVED_SECONDS = 15  # of speech, for a voice to be worth saving
_MERGE_ROUNDS = 2  # each learns from the merges that those before it led to
_FOLDS = 4
_RIDGE, _NEWTON_STEPS = 1e-5, 10


@dataclass(frozen=True, eq=False)
class Sample:
    """A recording's segments, and each talker's share of the energy in each."""

    segments: Segments
    shares: np.ndarray
    frames: tuple = ()  # the case of who leads in each frame, given the true segments
    readers: tuple[int, ...] = ()  # who each talker is, if they differ

    @classmethod
    def of(cls, mixture: np.ndarray, talkers: np.ndarray, rate: int) -> "Sample":
        recording = ArrayRecording(mixture, rate)
        checked = check(recording, Settings(), None)
        modelled = checked.microphones.modelled(checked.stand_in)
        analysis = analyse(recording, checked.excerpt, modelled)
        segments, half = analysis.segments, analysis.bands.frame_seconds
        energy = _energy(talkers, rate, segments.start, segments.end)
        sample = cls(segments, shares_of(energy))

        labels, purity = energy.argmax(axis=0), sample.purity
        diarization = Diarization(segments, len(talkers), labels, purity, purity, np.ones(1))
        signatures, seconds = analysis.cells.signatures(analysis.whitener), analysis.seconds
        terms = ActivityModel.of(diarization, analysis.whitener).terms(signatures, seconds)
        energy = _energy(talkers, rate, seconds - half, seconds + half)
        clarity = analysis.cells.weights.mean(axis=1)
        return replace(sample, frames=(terms, 0, shares_of(energy), clarity))

    @property
    def truth(self) -> np.ndarray:
        """``(talkers, segments)``: who leads in each."""
        return 1.0 * (self.shares.argmax(axis=0) == np.c_[: len(self.shares)])

    @property
    def purity(self) -> np.ndarray:
        return np.clip(2 * self.shares.max(axis=0) - 1, 0, 1)

    @property
    def count(self) -> int:
        return max(1, int(np.sum(self.shares @ self.segments.lengths > _HEARD_SECONDS)))

    def right(self, labels: np.ndarray) -> np.ndarray:
        """Whether each segment went to someone who has much of it, under the best pairing."""
        members = labels == np.c_[: labels.max() + 1]
        ours, theirs = linear_sum_assignment(members * self.segments.lengths @ -self.shares.T)
        return (members[ours] * self.shares[theirs]).sum(axis=0) > self.shares.max(axis=0) / 3


def _energy(talkers: np.ndarray, rate: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    spans = (np.column_stack([start, end]) * rate).astype(int).clip(0)
    return np.transpose([np.vecdot(talkers[:, a:b], talkers[:, a:b]) + 1e-9 for a, b in spans])


def samples_of(scene: Scene, rng: np.random.Generator) -> list[Sample]:
    """The whole, a clip of it, and now and then one microphone alone."""
    mixture, talkers, rate = scene.mixture, scene.images[:, 0], scene.sample_rate
    clip = round(rng.uniform(8, 30) * rate)
    start = rng.integers(mixture.shape[1] - clip)
    parts = [np.s_[:, :], np.s_[:, start : start + clip]]
    samples = [Sample.of(mixture[part], talkers[part], rate) for part in parts]
    if not scene.geometry["twins"] and rng.random() < 0.5:
        samples.append(Sample.of(mixture[:1], talkers, rate))
    readers = () if scene.geometry["twins"] else scene.geometry["readers"]
    return [replace(sample, readers=readers) for sample in samples if len(sample.segments) > 2]


def fit(samples: list[Sample]) -> Parameters:
    """Each part in turn, given those before it."""
    fitted: Parameters = {"purity": {"overlap": 0}, "stay": {"no pause": 0}}

    def models() -> Iterable[tuple[SpeakerModel, Sample]]:
        return ((SpeakerModel(sample.segments, fitted), sample) for sample in samples)

    fitted["purity"] = _logistic((m.purity_terms(), s.purity, 1) for m, s in models())
    fitted["stay"] = _logistic(
        (m.stay_terms(), np.vecdot(s.truth.T[1:], s.truth.T[:-1]), 1) for m, s in models()
    )
    fitted["frame"] = _choices(s.frames for s in samples if s.segments.signatures.size)
    known = list(models())
    fitted["emission"] = _choices(
        _emissions(m, s, fold) for m, s in known if s.count > 1 for fold in range(_FOLDS)
    )

    def all_levels() -> list[tuple[SpeakerModel, Sample, Level]]:
        runs = [(m, s, levels(m, _unlabelled(m))) for m, s in known]
        return [(m, s, level) for m, s, run in runs for level in run if level.closest]

    fitted["merge"] = {"voice": 1, "seat": 0.3}
    for _ in range(_MERGE_ROUNDS):
        fitted["merge"] = _logistic(_pairs(*case) for case in all_levels())
    cases = all_levels()
    fitted["count"] = _logistic(
        (count_terms(m, level), np.array([len(level.posteriors) > s.count]), 1)
        for m, s, level in cases
        if s.count <= len(level.posteriors) <= MAX_MODELLED
    )
    fitted["confidence"] = _logistic(
        (confidence_terms(m, level), s.right(level.posteriors.argmax(axis=0)), m.weights)
        for m, s, rough in cases
        if len(rough.posteriors) == s.count
        for level in [settled(m, rough, _unlabelled(m))]
    )
    fitted["known"] = _logistic([_reunions(samples)])
    return fitted


def write(parameters: Parameters, path: Path) -> None:
    rounded = {k: {name: round(x, 3) for name, x in part.items()} for k, part in parameters.items()}
    path.write_text(json.dumps({"format_version": FORMAT_VERSION} | rounded, indent=2) + "\n")


def _unlabelled(model: SpeakerModel) -> np.ndarray:
    return np.zeros((0, len(model.weights)))


def _emissions(model: SpeakerModel, sample: Sample, fold: int) -> tuple:
    """The speakers of some segments, given the true speakers of all the others."""
    truth = sample.truth
    labels, moves = truth.argmax(axis=0), np.log(model.transitions(truth))
    steps, offsets = np.arange(len(moves)), np.zeros(truth.shape)
    offsets[:, 1:] += moves[steps, labels[:-1]].T
    offsets[:, :-1] += moves[steps, :, labels[1:]].T
    hidden = np.arange(len(labels)) // 2 % _FOLDS == fold
    known = truth * ~hidden
    weights = sample.purity * sample.segments.lengths * ((known @ model.weights)[labels] > 3)
    terms = picked(model.emission_terms(known), np.s_[:, hidden])
    return terms, offsets[:, hidden], truth[:, hidden], weights[hidden]


def _pairs(model: SpeakerModel, sample: Sample, level: Level) -> tuple:
    """Whether each two groups are led by one person. Small groups matter less."""
    seconds = level.posteriors * model.weights @ sample.shares.T
    person, size = seconds.argmax(axis=1), np.sqrt(np.minimum(seconds.sum(axis=1), 10))
    first, second = np.triu_indices(len(person), 1)
    terms = picked(merge_terms(model, level.posteriors), (first, second))
    return terms, person[first] == person[second], np.minimum(size[first], size[second]) / len(size)


def _reunions(samples: list[Sample]) -> tuple:
    """Whether a voice is one that was saved in another room. Both answers weigh the same."""
    people = [
        (reader, sample.readers, own.sum(), own @ sample.segments.voices)
        for sample in samples
        for reader, own in zip(
            sample.readers, sample.truth * sample.purity * sample.segments.lengths, strict=False
        )
        if own.sum() > _HEARD_SECONDS
    ]
    readers, casts, seconds, sums = zip(*people, strict=True)
    readers, seconds, voices = np.array(readers), np.array(seconds), unit_rows(np.array(sums))
    scenes = np.array(list(map(hash, casts)))
    heard, saved = np.nonzero((scenes[:, None] != scenes) & (seconds > _SAVED_SECONDS))
    same = readers[heard] == readers[saved]
    terms = known_terms(np.vecdot(voices[heard], voices[saved]), seconds[heard])
    return terms, same, np.where(same, 1 / same.mean(), 1)


def _logistic(cases: Iterable[tuple[Terms, np.ndarray, np.ndarray | float]]) -> dict[str, float]:
    """From terms, the chances that they should give, and weights."""
    return _choices(
        (
            {k: np.outer([1, 0], x + 0 * chance) for k, x in terms.items()},
            0,
            [chance, 1 - chance],
            w,
        )
        for terms, chance, w in ((t, 1.0 * c, w) for t, c, w in cases)
    )


def _choices(cases: Iterable[tuple]) -> dict[str, float]:
    """The weights of a softmax over each column's options. Each case counts by its root size.

    A case is its terms, fixed offsets and true chances, ``(options, columns)``, and weights.
    """
    parts = []
    for terms, offsets, truth, weights in cases:
        truth = np.asarray(truth, float)
        values = np.array([np.broadcast_to(x, truth.shape) for x in terms.values()], np.float32)
        parts.append((values, offsets + 0 * truth, truth * weights / np.sqrt(truth.shape[1])))
    by_options = [
        [np.concatenate(arrays, axis=-1) for arrays in zip(*alike, strict=True)]
        for options in range(2, _MOST_PEOPLE + 1)
        if (alike := [part for part in parts if len(part[1]) == options])
    ]
    total = sum(truth.sum() for _, _, truth in by_options)

    weights, ridge = np.zeros(len(terms)), _RIDGE * total * np.eye(len(terms))
    for _ in range(_NEWTON_STEPS):
        loss, slope, curvature = 0, ridge @ weights, ridge.copy()
        for values, offsets, truth in by_options:
            logs = log_softmax(np.tensordot(weights, values, 1) + offsets, axis=0)
            centred = (values - (values * np.exp(logs)).sum(1, keepdims=True)).reshape(
                len(terms), -1
            )
            loss -= np.vdot(truth, logs) / total
            slope -= centred @ truth.ravel()
            curvature += centred * (np.exp(logs) * truth.sum(axis=0)).ravel() @ centred.T
        weights -= np.linalg.solve(curvature, slope)
    print(f"{loss:.4f} nats:", dict(zip(terms, weights.round(2).tolist(), strict=True)))
    return dict(zip(terms, weights.tolist(), strict=True))
