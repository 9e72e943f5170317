import os
from dataclasses import dataclass

# The tests run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import numpy as np
import pytest
from support import RATE, quality, write

import fdbss
from fdbss._cli import run

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    def refused(self, *phrases):
        """A failure, told in one or two lines that hold every phrase."""
        assert self.status != 0
        assert 1 <= len(self.err.splitlines()) <= 2, self.err
        assert "Unexpected" not in self.err
        for phrase in phrases:
            assert phrase in self.err


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def scene():
    return fdbss.simulate(duration=6, rt60=0.2)


@pytest.fixture(scope="session")
def truth(scene):
    return scene.images[:, 0]


@pytest.fixture(scope="session")
def result(scene):
    return fdbss.separate(scene.mixture, RATE)


@pytest.fixture(scope="session")
def clean_quality(result, truth):
    return quality(result.sources, truth)


@pytest.fixture
def mix(scene, tmp_path):
    return write(tmp_path / "mix.wav", scene.mixture)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        capfd.readouterr()
        status = run([str(word) for word in words])
        return Ran(status, *capfd.readouterr())

    return call
