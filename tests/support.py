"""Helpers that the tests share. None of them uses the code under test to judge it."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

RATE = 16000
ROOT = Path(__file__).resolve().parents[1]


def lacking(remedy):
    """What a developer may be without, CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(remedy)


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def si_sdr(estimate, reference):
    estimate, reference = np.asarray(estimate, float), np.asarray(reference, float)
    target = reference * (estimate @ reference) / (reference @ reference)
    return 10 * np.log10(np.sum(target**2) / np.sum((estimate - target) ** 2))


def quality(estimates, references):
    """Mean SI-SDR in the given order."""
    return np.mean([si_sdr(*pair) for pair in zip(estimates, references, strict=True)])


def best_quality(estimates, references):
    return max(quality(order, references) for order in itertools.permutations(estimates))


def snr_gain(scene, estimates):
    """In plain signal-to-error ratio at the first microphone, in the given order."""
    wanted = scene.images[:, 0]
    errors = [np.sum((wanted - signals) ** 2, axis=1) for signals in (scene.mixture[0], estimates)]
    return np.mean(10 * np.log10(errors[0] / errors[1]))


def write(path, audio, rate=RATE, subtype="FLOAT", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        soundfile.write(file, np.asarray(audio).T, rate, subtype, **options)
    return path


def read_sources(folder):
    sources = []
    for path in sorted(folder.glob("source_?.*")):
        with path.open("rb") as file:
            sources.append(soundfile.read(file)[0])
    return np.array(sources)


def assert_reads_as_version_1(table):
    """A program written for the first release's table, and the record beside it, still works."""
    first = ROOT / "tests/fixtures/tables_v1"
    old, new = (p.read_text().split("\n")[0].split(",") for p in (first / table.name, table))
    assert new[: len(old)] == old
    old, new = (
        json.loads(p.read_text()) for p in (first / "record.json", table.with_suffix(".json"))
    )
    assert new["format_version"] == old["format_version"]
    assert {key: type(new[key]) for key in old} == {key: type(old[key]) for key in old}


def files_in(folder):
    """But for the records of what was written there."""
    return sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.name != ".fdbss.json")


def bursts(rng, bins, sources=2, frames=400):
    """Spectra whose variance changes over time alike in all bins, as IVA assumes."""
    return complex_normal(rng, bins, sources, frames) * rng.exponential(size=(sources, frames))


def leakage_db(demixing, mixing):
    """The median over bins of the crosstalk's power against the wanted paths', as ordered."""
    gains = np.abs(demixing @ mixing) ** 2
    wanted = gains.diagonal(axis1=1, axis2=2)
    return np.median(10 * np.log10(gains.sum(axis=2) / wanted - 1 + 1e-15))


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*.wav")}
