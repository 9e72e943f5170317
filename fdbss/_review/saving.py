"""Corrections on disk: the labels for ``--turns``, and all that the page needs to go on."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.records import digest
from fdbss._io.results import keep_aside
from fdbss._io.staging import staged_file
from fdbss._review.edits import Edits
from fdbss._review.folder import Results

LABELS_FILE, _STATE_FILE = "corrections.txt", ".fdbss-review.json"
_FORMAT_VERSION = 1


def load_edits(results: Results) -> Edits:
    """Those that were made on these very results, and not yet applied."""
    state = _state(results.folder)
    with suppress(FdbssError):
        if state.get("results") == _identity(results):
            return Edits.of(state.get("edits"), results)
    return Edits.none(results)


def save_edits(results: Results, edits: Edits) -> list[str]:
    """Returns notes. Labels that are not as the page left them are someone's work, and are kept."""
    folder, notes, before = results.folder, [], _state(results.folder)
    path, labels = folder / LABELS_FILE, edits.labels(results.found).encode()
    is_ours = path.is_file() and digest(path) == before.get("labels")
    if path.exists() and not (is_ours and before.get("results") == _identity(results)):
        notes.append(keep_aside(path))
    state = {"format_version": _FORMAT_VERSION, "results": _identity(results)}
    state |= {"labels": hashlib.sha256(labels).hexdigest(), "edits": asdict(edits)}
    for name, data in ((LABELS_FILE, labels), (_STATE_FILE, json.dumps(state).encode())):
        with staged_file(folder / name, overwrite=True) as staged:
            staged.write_bytes(data)
    return notes


def mark_applied(results: Results) -> None:
    """The new ``results`` hold all that the labels say, so those may be replaced from now on."""
    state = _state(results.folder) | {"results": _identity(results), "edits": None}
    with staged_file(results.folder / _STATE_FILE, overwrite=True) as staged:
        staged.write_text(json.dumps(state))


def _identity(results: Results) -> str:
    made = (results.run and results.run.files, results.found.names, results.transcript)
    return hashlib.sha256(ascii(made).encode()).hexdigest()


def _state(folder: Path) -> dict[str, Any]:
    try:
        state = dict(json.loads((folder / _STATE_FILE).read_bytes()))
        if state["format_version"] <= _FORMAT_VERSION:
            return state
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return {}
    raise FdbssError(f"{folder} was reviewed with a newer fdbss. Upgrade fdbss.")
