"""Serve one review to one user's browser, on the loopback address.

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

from fdbss._chain.settings import MAX_SPEAKERS
from fdbss._errors import FdbssError, describe
from fdbss._reports.pages import SCRIPTS
from fdbss._reports.tables import printable
from fdbss._review.session import Session
from fdbss._review.sound import MICROPHONE
from fdbss._review.study import Study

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


def listen(study: Study, port: int) -> tuple[BaseWSGIServer, str]:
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
        application = _application(study, port, token)
        server = make_server(_HOST, port, application, threaded=True, fd=listener.fileno())
    return server, f"http://{_HOST}:{port}/{token}/"


def _application(study: Study, port: int, token: str) -> flask.Flask:
    app, request = flask.Flask(__name__, static_folder=None), flask.request
    app.config["MAX_CONTENT_LENGTH"] = 2**25
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_HOST, "localhost")]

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
    def page(name: str = "review.html" if study.is_one else "study.html") -> flask.Response:
        return _file(name)

    @app.get(f"/{token}/study")
    def recordings() -> dict[str, Any]:
        return study.described()

    @app.post(f"/{token}/voices")
    def voices() -> list[str]:
        return list(map(printable, study.save_voices()))

    prefix = f"/{token}" if study.is_one else f"/{token}/<int(max={len(study.folders) - 1}):number>"
    app.register_blueprint(_one_recording(study), url_prefix=prefix)
    return app


def _one_recording(study: Study) -> flask.Blueprint:
    routes, request = flask.Blueprint("recording", __name__), flask.request

    if not study.is_one:

        @routes.get("/")
        @routes.get("/<name>")
        def page(number: int, name: str = "review.html") -> flask.Response:
            return _file(name)

    @routes.get("/results")
    def results(number: int = 0) -> dict[str, Any]:
        return study.session(number).described() | {"listed": not study.is_one}

    @routes.put("/edits")
    def save(number: int = 0) -> dict[str, Any]:
        return study.session(number).save(_field("edits"), _field("history"), _field("revision"))

    @routes.get("/similar")
    def similar(number: int = 0) -> list[dict[str, Any]]:
        return study.session(number).proposals()

    @routes.route("/applying", methods=["GET", "POST"])
    def applying(number: int = 0) -> dict[str, Any]:
        session = study.session(number)
        if request.method == "POST":
            session.apply(_field("revision"), transcribe=bool(_field("transcribe")))
        return session.progress

    @routes.get("/waveform")
    def waveform(number: int = 0) -> flask.Response:
        session = study.session(number)
        start, end, columns = (
            request.args.get(key, -1.0, float) for key in ("start", "end", "columns")
        )
        is_inside = 0 <= start < end <= session.results.found.seconds + 1
        if not (is_inside and 1 <= columns <= _MOST_COLUMNS):
            flask.abort(400)
        extremes = session.sound.waveform(
            session.draft.edits, _lanes(session), start, end, int(columns)
        )
        return flask.Response(extremes.astype("<f4").tobytes(), mimetype="application/octet-stream")

    @routes.get("/sound.wav")
    def sound(number: int = 0) -> flask.Response:
        return _sound_response(study.session(number))

    return routes


def _file(name: str) -> flask.Response:
    files = {path.name: path for path in (*SCRIPTS.iterdir(), *_PAGE.iterdir())}
    path = files.get(name) or flask.abort(404)
    return flask.Response(path.read_bytes(), mimetype=_TYPES[path.suffix])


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
