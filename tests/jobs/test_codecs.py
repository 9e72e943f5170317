"""debleed writes each track as it was coded."""

import io
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly
from support import RATE, write

from fdbss._io import writing
from fdbss._io.reading import read_audio


def writable_subtypes():
    """Each in the first container that takes it."""
    found = {}
    for container in ("WAV", "AIFF", "CAF", "AU", "OGG", "MP3", "XI"):
        for subtype in soundfile.available_subtypes(container):
            with suppress(soundfile.SoundFileError):
                soundfile.write(io.BytesIO(), np.zeros(99), 8000, subtype, format=container)
                found.setdefault(subtype, container)
    return found


@pytest.fixture(scope="module")
def hot(show):
    tracks = resample_poly(show.mixture[:, : 8 * RATE], 1, 2, axis=1)
    return np.clip(tracks * 1.6 / np.abs(tracks).max(axis=1, keepdims=True), -0.99, 0.99)


@pytest.mark.parametrize(("subtype", "container"), writable_subtypes().items())
def test_every_subtype_goes_through_every_command_and_none_wraps(
    cli, tmp_path, hot, subtype, container
):
    a, b = (
        write(tmp_path / name, x, 8000, subtype, format=container)
        for name, x in zip("ab", hot, strict=True)
    )
    ran = cli("debleed", a, b)
    assert ran.status == 0, ran.err
    before, after = (
        read_audio(next(f.glob("a*")), seconds=7)[0] for f in (tmp_path, tmp_path / "cleaned")
    )
    assert np.mean(np.abs(after - before) > 1.2) < 1e-4
    assert (
        cli(
            "separate", "--mic", a, "--mic", b, "--no-sync", "--preset", "paper", "--iterations", 1
        ).status
        == 0
    )


def test_aiff_past_its_limit_becomes_rf64(cli, tmp_path, show, monkeypatch):
    monkeypatch.setattr(writing, "_WAV_LIMIT", 10_000)
    ran = cli("debleed", write(tmp_path / "a.aiff", show.mixture, subtype="PCM_24"))
    assert (soundfile.info(tmp_path / "cleaned/a.wav").format, "as plain WAV" in ran.err) == (
        "RF64",
        True,
    )
