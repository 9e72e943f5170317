"""Edits on disk, applied or not: ``corrections.txt``, and all that the page needs to go on."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from fdbss._editing.edits import Edits, Span
from fdbss._editing.folder import Results
from fdbss._editing.lines import as_labels, line_of, with_labels
from fdbss._editing.words import key_of
from fdbss._errors import FdbssError
from fdbss._io.amending import require_unchanged
from fdbss._io.labels import Label, label_line, labels_from
from fdbss._io.placing import keep_aside
from fdbss._io.records import LABELS_FILE, STATE_FILE, digest
from fdbss._io.staging import staged_file

_FORMAT_VERSION = 2


@dataclass(frozen=True)
class Draft:
    """The edits as the user has them now, and the page's steps to undo and to redo."""

    edits: Edits
    history: dict[str, Any] = field(default_factory=lambda: {"past": [], "future": []})
    notes: list[str] = field(default_factory=list)


def load_draft(results: Results) -> Draft:
    """With any lines that were written into ``corrections.txt`` by hand."""
    state, path, draft = _state(results), results.folder / LABELS_FILE, Draft(results.applied)
    if state.get("results") == _identity(results):
        with suppress(FdbssError, KeyError):
            draft = Draft(Edits.of(state["edits"], results.found), state["history"])
    if not path.is_file() or digest(path) == state.get("labels"):
        return draft
    labels, edits = {_line(label): label for label in _labels(results)}, draft.edits
    written = as_labels(edits, results.found).splitlines(True) if state.get("ours") else []
    # The file says what is to be applied, so a line that was deleted before that is withdrawn.
    for span in edits.moved:
        if span not in results.applied.spans and line_of(edits, span) not in labels:
            edits = edits.with_spans(results.applied.parts(span.was, span.start, span.end))
    new = [label for line, label in labels.items() if line not in (*results.obeyed, *written)]
    edits, notes = with_labels(edits, new, results.found)
    past = [*draft.history["past"], {"edits": asdict(draft.edits)}]
    return Draft(edits, {"past": past, "future": []}, notes) if edits != draft.edits else draft


def save_draft(results: Results, draft: Draft) -> list[str]:
    """Returns notes. Files that are not as the page left them are someone's work, and are kept."""
    require_unchanged(results.folder, results.run)
    path, before, notes = results.folder / LABELS_FILE, _state(results), []
    is_of_these = before.get("results") == _identity(results)
    if not is_of_these and (results.folder / STATE_FILE).exists():
        keep_aside(results.folder / STATE_FILE)
    if path.exists() and not (
        is_of_these and before.get("labels") == digest(path) and before["ours"]
    ):
        notes.append(keep_aside(path))
    with staged_file(path, overwrite=True) as staged:
        staged.write_bytes(as_labels(draft.edits, results.found).encode())
        state = _state_of(results, draft, digest(staged), ours=True)
    with staged_file(results.folder / STATE_FILE, overwrite=True) as staged:
        staged.write_text(state)
    return notes


def write_applied(results: Results, draft: Draft, folder: Path) -> Results:
    """Into ``folder``, the files that say that the draft is applied. Returns the results then."""
    path, before = results.folder / LABELS_FILE, _state(results)
    labels = digest(path) if path.is_file() else ""
    ours = labels == before.get("labels") and before["ours"]
    (folder / STATE_FILE).write_text(_state_of(results, draft, labels, ours=ours))
    return replace(results, applied=draft.edits, obeyed=list(map(_line, _labels(results))))


def _labels(results: Results) -> tuple[Label, ...]:
    path, seconds = results.folder / LABELS_FILE, results.found.samples / results.found.sample_rate
    if not path.is_file() or not path.read_bytes().strip():
        return ()
    return labels_from(path).within(seconds).labels


def _line(label: Label) -> str:
    return label_line(label.name, label.start, label.end, label.was)


def _state_of(results: Results, draft: Draft, labels: str, *, ours: bool) -> str:
    state = {"format_version": _FORMAT_VERSION, "results": _identity(results), "labels": labels}
    return json.dumps(
        state | {"ours": ours, "edits": asdict(draft.edits), "history": draft.history}
    )


def _identity(results: Results) -> str:
    found = results.found
    return _hashed((found.samples, found.names, [tuple(turn) for turn in found.turns]))


def _hashed(values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()


def _state(results: Results) -> dict[str, Any]:
    try:
        state = dict(json.loads((results.folder / STATE_FILE).read_bytes()))
        if state["format_version"] <= _FORMAT_VERSION:
            return {"ours": True} | (
                _migrated(state, results) if state["format_version"] < 2 else state
            )
    except (OSError, ValueError, TypeError, KeyError, IndexError, RecursionError):
        return {}
    raise FdbssError(f"{results.folder} was reviewed with a newer fdbss. Upgrade fdbss.")


def _migrated(state: dict[str, Any], results: Results) -> dict[str, Any]:
    """Version 1 listed every turn, numbered the sentences, and dropped what was applied."""
    if state["results"] != _hashed((results.run.files, results.found.names, results.transcript)):
        return state
    old = state["edits"] or asdict(results.applied) | {"turns": []}
    spans = [
        turn | {"was": turn["who"] if turn["was"] is None else turn["was"]}
        for turn in old["turns"]
        if (turn["labelled"] or turn["who"] != turn["was"])
        and (turn["who"], turn["was"]) != (None, None)
    ]
    texts = {key_of(results.transcript[int(n)], results.found): x for n, x in old["texts"].items()}
    edits = results.applied
    for span in spans:  # which could overlap
        edits = edits.with_spans([Span(**span)])
    new = asdict(edits) | {"people": old["people"], "texts": texts}
    return state | {"results": _identity(results), "edits": new, "history": Draft(edits).history}
