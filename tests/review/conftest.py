import threading

import pytest
import soundfile
from support import RATE, write

import fdbss
from fdbss._review.server import listen
from fdbss._review.study import Study


@pytest.fixture
def folder(cli, tmp_path, swaying, deaf_whisper):
    talk = write(tmp_path / "talk.wav", swaying.mixture)
    assert (
        cli("separate", talk, "--timeline", "--transcript", "--report", "--speakers", 2).status == 0
    )
    return tmp_path / "separated/talk"


@pytest.fixture
def muddled(cli, tmp_path, voices, deaf_whisper):
    """Two like voices at one microphone, whom fdbss mixes up and is unsure of."""
    like = write(tmp_path / "like.wav", soundfile.read(voices[0])[0][5 * RATE :], RATE * 51 // 50)
    scene = fdbss.simulate([voices[0], like], talk="turns", duration=50, snr=25)
    flags = ("--timeline", "--transcript", "--speakers", 2)
    assert cli("separate", write(tmp_path / "talk.wav", scene.mixture[0]), *flags).status == 0
    return tmp_path / "separated/talk"


@pytest.fixture
def serve():
    """Starts a review of a folder on a free port of the loopback address."""
    running = []

    def start(folder):
        study = Study(folder)
        server, address = listen(study, 0)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        running.append((study, server))
        return address

    yield start
    for study, server in running:
        server.shutdown()
        study.close()
