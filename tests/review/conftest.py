import threading

import pytest
from support import write

from fdbss._review.server import listen
from fdbss._review.session import Session


@pytest.fixture
def folder(cli, tmp_path, swaying, deaf_whisper):
    talk = write(tmp_path / "talk.wav", swaying.mixture)
    assert cli("separate", talk, "--timeline", "--transcript", "--report").status == 0
    return tmp_path / "separated/talk"


@pytest.fixture
def serve():
    """Starts a review of a folder on a free port of the loopback address."""
    running = []

    def start(folder):
        session = Session(folder)
        server, address = listen(session, 0)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        running.append((session, server))
        return address

    yield start
    for session, server in running:
        server.shutdown()
        session.close()
