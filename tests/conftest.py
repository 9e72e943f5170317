import os
import shutil
import signal
from dataclasses import dataclass

# The tests run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

import hypothesis
import numpy as np
import pytest
import soundfile
from support import RATE, lacking, quality, write

import fdbss
from fdbss._cli import run
from fdbss._scenes.voices import find_voices
from fdbss._transcript.model import Word
from fdbss._transcript.whisper import whisper_for

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")

# A shell that starts the tests in the background has them, and their children, ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)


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


@pytest.fixture(scope="session")
def swaying():
    return fdbss.simulate(talk="turns", movement="sway", duration=30, spacing=0.2, snr=45)


@pytest.fixture(scope="session")
def followed(swaying):
    return fdbss.separate(swaying.mixture, RATE)


@pytest.fixture(scope="session")
def taking_turns():
    return fdbss.simulate(talk="turns", duration=30, spacing=0.2, snr=40, seed=1)


@pytest.fixture(scope="session")
def voices(tmp_path_factory):
    """The two bundled voices, and the first again at a higher pitch."""
    bundled = find_voices((), 2)
    third = tmp_path_factory.mktemp("voices") / "third.wav"
    return [*bundled, write(third, soundfile.read(bundled[0])[0][::-1], RATE * 5 // 4)]


@pytest.fixture(scope="session")
def three(voices):
    return fdbss.simulate(voices, talk="turns", angles=(35, 90, 145), duration=40, spacing=0.2)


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


@pytest.fixture
def recordings(tmp_path, scene):
    write(tmp_path / "in/a.wav", scene.mixture[:, :48000])
    write(tmp_path / "in/b_silent.wav", 0 * scene.mixture[0])
    write(tmp_path / "in/day 2/a.WAV", scene.mixture[:, 48000:])
    (tmp_path / "in/notes.txt").write_text("not audio")
    (tmp_path / "in/._a.wav").write_text("left by a Mac")
    return tmp_path / "in"


@pytest.fixture(scope="session")
def show():
    seats = {"angles": (20, 160), "distance": 0.65, "close_mics": True}
    return fdbss.simulate(talk="turns", duration=12, snr=50, **seats)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None) or lacking(
        "Install Chromium or set CHROMIUM."
    )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program,
            args=["--autoplay-policy=no-user-gesture-required", "--disable-background-networking"],
        )


@pytest.fixture(scope="session")
def tiny():
    """The smallest Whisper, which is downloaded once."""
    try:
        whisper_for("openai/whisper-tiny", None)
    except fdbss.FdbssError as error:
        lacking(str(error))
    return "openai/whisper-tiny"


@pytest.fixture
def deaf_whisper(monkeypatch):
    """Stands in for the model: it hears "Word." in each second of sound, and keeps its windows."""

    class Whisper:
        def __init__(self):
            self.windows, self.vocabulary = [], ()

        def language(self, signal):
            return "en", 1

        def speech(self, signal):
            return []

        def words(self, signal, language, vocabulary):
            self.windows.append(signal)
            self.vocabulary = vocabulary
            starts = [
                at for at in np.arange(0.2, len(signal) / RATE - 0.2) if signal[int(at * RATE)]
            ]
            return [(Word(" Word.", at, at + 0.1, 1), "en") for at in starts]

    whisper = Whisper()
    monkeypatch.setattr("fdbss._jobs.request.whisper_for", lambda *_: whisper)
    return whisper
