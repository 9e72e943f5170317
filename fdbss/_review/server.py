"""Serve one session to one user's browser, on the loopback address.

Every address starts with a secret, so no other page can name one. A request that comes under
another host's name, or from another origin, is refused as well.
"""

import logging
import secrets
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import flask
from werkzeug.serving import BaseWSGIServer, make_server

from fdbss._errors import FdbssError, describe
from fdbss._pipeline.offline.settings import MAX_SPEAKERS
from fdbss._reports.pages import SCRIPTS
from fdbss._reports.tables import printable
from fdbss._review.session import Session
from fdbss._review.sound import MICROPHONE

_HOST = "127.0.0.1"
_PAGE = Path(__file__).with_name("page")
_PART_BYTES = 2**19  # a browser asks for the rest when it needs it
_MOST_COLUMNS = 8192
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listen(session: Session, port: int) -> tuple[BaseWSGIServer, str]:
    """The server, not yet running, and its address. Port 0 is any that is free."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise FdbssError(
            f"Port {port} cannot be used ({error.strerror}). Choose another, or leave --port out."
        ) from None
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # its log would show the secret
    with listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        application = _application(session, port, token)
        server = make_server(_HOST, port, application, threaded=True, fd=listener.fileno())
    return server, f"http://{_HOST}:{port}/{token}/"


def _application(session: Session, port: int, token: str) -> flask.Flask:
    app, request = flask.Flask(__name__, static_folder=None), flask.request
    app.config["MAX_CONTENT_LENGTH"] = 2**25
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_HOST, "localhost")]
    files = {path.name: path for path in (*SCRIPTS.iterdir(), *_PAGE.iterdir())}

    @app.before_request
    def guard() -> None:
        host, secret = request.headers.get("Host"), request.path.split("/")[1]
        own = host in hosts and request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if not (own and secrets.compare_digest(secret.encode(), token.encode())):
            flask.abort(403, "Open the address that fdbss review printed.")

    @app.after_request
    def harden(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(FdbssError)
    @app.errorhandler(OSError)
    def refuse(error: Exception) -> tuple[dict[str, str], int]:
        return {"error": printable(describe(error))}, 409

    @app.get(f"/{token}/")
    @app.get(f"/{token}/<name>")
    def page(name: str = "review.html") -> flask.Response:
        path = files.get(name) or flask.abort(404)
        return flask.Response(path.read_bytes(), mimetype=_TYPES[path.suffix])

    @app.get(f"/{token}/results")
    def results() -> dict[str, Any]:
        return session.described()

    @app.put(f"/{token}/edits")
    def save() -> dict[str, Any]:
        return session.save(_field("edits"), _field("history"), _field("revision"))

    @app.get(f"/{token}/similar")
    def similar() -> list[dict[str, Any]]:
        return session.proposals()

    @app.route(f"/{token}/applying", methods=["GET", "POST"])
    def applying() -> dict[str, Any]:
        if request.method == "POST":
            session.apply(_field("revision"))
        return session.progress

    @app.get(f"/{token}/waveform")
    def waveform() -> flask.Response:
        found = session.results.found
        start, end, columns = (
            request.args.get(key, -1.0, float) for key in ("start", "end", "columns")
        )
        if not (
            0 <= start < end <= found.samples / found.sample_rate + 1
            and 1 <= columns <= _MOST_COLUMNS
        ):
            flask.abort(400)
        extremes = session.sound.waveform(
            session.draft.edits, _lanes(session), start, end, int(columns)
        )
        return flask.Response(extremes.astype("<f4").tobytes(), mimetype="application/octet-stream")

    @app.get(f"/{token}/sound.wav")
    def sound() -> flask.Response:
        return _sound_response(session)

    return app


def _field(name: str) -> Any:
    body = flask.request.get_json()
    return body.get(name) if isinstance(body, dict) else flask.abort(400)


def _lanes(session: Session) -> list[int]:
    lanes = set(flask.request.args.getlist("lane", int))
    if not lanes <= set(range(MICROPHONE, max(MAX_SPEAKERS, len(session.draft.edits.people)))):
        flask.abort(400)
    return sorted(lanes)


def _sound_response(session: Session) -> flask.Response:
    sound, lanes, asked = session.sound, _lanes(session), flask.request.range
    start, stop = (
        (asked.range_for_length(sound.size) or flask.abort(416)) if asked else (0, sound.size)
    )
    if asked and asked.ranges[0][1] is None:
        stop = min(stop, start + _PART_BYTES)

    edits = session.draft.edits

    def parts() -> Iterator[bytes]:
        for first in range(start, stop, _PART_BYTES):
            yield sound.wav(edits, lanes, first, min(first + _PART_BYTES, stop))

    headers = {"Accept-Ranges": "bytes", "Content-Length": str(stop - start)}
    headers |= {"Content-Range": f"bytes {start}-{stop - 1}/{sound.size}"} if asked else {}
    return flask.Response(parts(), 206 if asked else 200, headers, "audio/wav")
