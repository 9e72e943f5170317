"""Score separated signals against references."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fdbss._chain.settings import MAX_SPEAKERS
from fdbss._errors import FdbssError, require_number
from fdbss._io.reading import MicrophoneFiles
from fdbss._io.takes import Take
from fdbss._recording import faded, gather, in_chunks, joined, merged_spans, real_array
from fdbss._reports.notebook import shown
from fdbss._reports.tables import Table
from fdbss._types import Array

MEASURES = {
    "sdr": "SDR",
    "sir": "SIR",
    "sar": "SAR",
    "si_sdr": "SI-SDR",
    "sdr_gain": "SDR gain",
    "sir_gain": "SIR gain",
    "sar_gain": "SAR gain",
    "si_sdr_gain": "SI-SDR gain",
    "snr_gain": "SNR gain",
}
_CHUNK = 2**16
_MAX_CHUNKS = 31  # BSS Eval's time and memory grow with length; this keeps its FFT at 2²¹
_FADE = 2**11
_FILTER_TAPS = 512
_LIMIT_DB = 300


@dataclass(frozen=True, eq=False)
class Scores:
    """Decibels, one value per reference. A gain is the score minus that of the mixture.

    ``pairing[k]`` is the index of the estimate that was matched to reference k. ``snr_gain`` is
    the gain in the plain signal-to-error ratio, which allows no filter and no change of level.
    """

    pairing: Array
    sdr: Array
    sir: Array
    sar: Array
    si_sdr: Array
    sdr_gain: Array
    sir_gain: Array
    sar_gain: Array
    si_sdr_gain: Array
    notes: tuple[str, ...] = ()
    snr_gain: Array = field(default_factory=lambda: np.empty(0))

    def __repr__(self) -> str:
        sdr, sir = self.sdr_gain.mean(), self.sir_gain.mean()
        return f"<Scores: mean gains of {sdr:.1f} dB in SDR and {sir:.1f} dB in SIR>"

    def __str__(self) -> str:
        return "\n".join([str(self._table()), *self.notes])

    def _repr_html_(self) -> str:
        return shown("Scores", remarks=self.notes, tables=[self._table()])

    def _table(self) -> Table:
        numbers = [str(number + 1) for number in range(len(self.pairing))]
        return score_table(self, numbers, numbers)


def evaluate(mixture: ArrayLike, references: ArrayLike, estimates: ArrayLike) -> Scores:
    """BSS Eval v3 (512 taps, through mir_eval) and SI-SDR, under the pairing with the best SIR.

    ``references`` and ``estimates`` are ``(talkers, samples)`` and ``mixture`` is ``(samples,)``.
    Where they have a channel axis before the samples, the first microphone is used. Beyond two
    million samples, BSS Eval runs on passages spread over the whole, and ``notes`` says so.
    """
    mix = np.atleast_2d(real_array("The mixture", mixture))[:1]
    truth, found = real_array("references", references), real_array("estimates", estimates)
    rows = [mix, *(signals[:, 0] if signals.ndim == 3 else signals for signals in (truth, found))]
    if any(part.ndim != 2 or part.shape[1] != mix.shape[1] for part in rows):
        raise FdbssError(
            "The mixture (channels, samples), references and estimates (talkers, samples) must be "
            f"equally long, not {np.shape(mixture)}, {truth.shape} and {found.shape}."
        )
    _check_counts(len(truth), len(found))
    names = [f"{kind} {k + 1}" for kind in ("Reference", "Estimate") for k in range(len(truth))]
    signals = np.concatenate(rows)
    return _score(lambda: iter([signals]), ["The mixture", *names])


def evaluate_files(
    mixture: Take | Path,
    references: Sequence[Take | Path],
    estimates: Sequence[Take | Path],
    reference_mic: int = 1,
) -> Scores:
    _check_counts(len(references), len(estimates))
    paths = [mixture, *references, *estimates]
    files = MicrophoneFiles(paths, show_progress=True)
    require_number("reference-mic", reference_mic, 1, max(files.widths), whole=True)
    rows = []
    for index, (path, width) in enumerate(zip(paths, files.widths, strict=True)):
        if 1 < width < reference_mic:
            raise FdbssError(f"{path} has only {width} channels. Lower reference-mic.")
        rows.append(sum(files.widths[:index]) + (reference_mic - 1 if width > 1 else 0))
    scores = _score(lambda: (block[rows] for block in files.blocks("scoring")), map(str, paths))
    return replace(scores, notes=(*files.warnings, *files.notes, *scores.notes))


def score_table(scores: Scores, references: Sequence[str], estimates: Sequence[str]) -> Table:
    # A mixture has next to no artefacts, so the SAR gain would only mislead at a glance.
    columns = {label: getattr(scores, key) for key, label in MEASURES.items() if key != "sar_gain"}
    rows = [
        {"reference": name, "estimate": estimates[scores.pairing[index]]}
        | {label: float(values[index]) for label, values in columns.items()}
        for index, name in enumerate(references)
    ]
    means = {label: float(values.mean()) for label, values in columns.items()}
    rows.append({"reference": "mean", "estimate": ""} | means)
    return Table("All in dB; gains are over the mixture", rows)


def bss_eval(references: Array, estimates: Array, *, find_pairing: bool) -> tuple[Array, Array]:
    """``(SDR, SIR, SAR)`` as rows, and the pairing. The only use of mir_eval."""
    from mir_eval.separation import bss_eval_sources

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of its removal in 0.9
        *scores, pairing = bss_eval_sources(
            references.astype(float), estimates.astype(float), find_pairing
        )
    return np.clip(scores, -_LIMIT_DB, _LIMIT_DB), pairing


def mixture_scores(references: Array, microphone: Array) -> Array:
    unseparated = np.tile(microphone, (len(references), 1))
    return bss_eval(references, unseparated, find_pairing=False)[0]


def _score(blocks: Callable[[], Iterator[Array]], labels: Iterable[str]) -> Scores:
    """``blocks`` streams the rows: the mixture, the references, then the estimates."""
    names = list(labels)
    talkers = len(names) // 2
    truth = np.arange(1, 1 + talkers)
    gram = np.zeros((len(names), len(names)))
    energies, samples = [], 0
    for chunk in in_chunks(blocks(), _CHUNK):
        exact = chunk.astype(float)
        with np.errstate(all="ignore"):
            products = exact @ exact.T
            gram += products
        energies.append(products.diagonal())
        samples += chunk.shape[1]
    _check_signals(gram, names, samples)

    spans = merged_spans(_choose_chunks(np.array(energies)), _CHUNK, samples)
    passages = gather(blocks(), spans)
    signals = joined([faded(part, _FADE) for part in passages] if len(spans) > 1 else passages)
    scores, pairing = bss_eval(signals[truth], signals[truth + talkers], find_pairing=True)
    gains = scores - mixture_scores(signals[truth], signals[0])
    si_sdr = _si_sdr(gram, truth, pairing + 1 + talkers)
    si_sdr_gain = si_sdr - _si_sdr(gram, truth, np.zeros_like(truth))
    note = (
        f"SDR, SIR and SAR are from passages spread over the signals, "
        f"{signals.shape[1] / samples:.1%} of them in all; the rest are from the whole."
    )
    notes = (note,) if signals.shape[1] < samples else ()
    (sdr, sir, sar), (sdr_gain, sir_gain, sar_gain) = scores, gains
    snr_gain = _error_db(gram, truth, np.zeros_like(truth))
    snr_gain -= _error_db(gram, truth, pairing + 1 + talkers)
    return Scores(
        pairing, sdr, sir, sar, si_sdr, sdr_gain, sir_gain, sar_gain, si_sdr_gain, notes, snr_gain
    )


def _choose_chunks(energies: Array) -> list[int]:
    """Evenly spread, plus each signal's loudest chunk so that none comes out silent."""
    if len(energies) <= _MAX_CHUNKS:
        return list(range(len(energies)))
    spread = np.linspace(0, len(energies) - 1, _MAX_CHUNKS - energies.shape[1]).round()
    return [int(chunk) for chunk in (*spread, *energies.argmax(axis=0))]


def _si_sdr(gram: Array, references: Array, estimates: Array) -> Array:
    explained = gram[references, estimates] ** 2 / gram[references, references]
    energy = gram[estimates, estimates]
    floor = energy * 10.0 ** (-_LIMIT_DB / 10)
    return np.asarray(10 * np.log10((explained + floor) / np.maximum(energy - explained, floor)))


def _error_db(gram: Array, references: Array, estimates: Array) -> Array:
    energy = gram[references, references]
    error = energy + gram[estimates, estimates] - 2 * gram[references, estimates]
    return np.asarray(10 * np.log10(np.maximum(error, energy * 10.0 ** (-_LIMIT_DB / 10))))


def _check_counts(references: int, estimates: int) -> None:
    if references != estimates:
        raise FdbssError(
            f"There are {references} references and {estimates} estimates. Give one of each "
            "for every talker."
        )
    require_number("The number of talkers", references, 2, MAX_SPEAKERS)


def _check_signals(gram: Array, names: list[str], samples: int) -> None:
    talkers = len(names) // 2
    if samples < 2 * talkers * _FILTER_TAPS:
        raise FdbssError(
            f"{samples} samples are too short to score; give at least {2 * talkers * _FILTER_TAPS}."
        )
    for name, energy in zip(names, gram.diagonal(), strict=True):
        if not energy < 1e100:
            raise FdbssError(f"{name} holds NaN, infinity or absurd values. Replace such samples.")
        if energy < 1e-100:
            raise FdbssError(f"{name} is silent, so it cannot be scored. Check the signal.")
    for i, j in combinations(range(1, 1 + talkers), 2):
        if gram[i, j] ** 2 > (1 - 1e-9) * gram[i, i] * gram[j, j]:
            raise FdbssError(f"{names[i]} and {names[j]} are the same. Give each talker's own.")
