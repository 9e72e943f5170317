"""One folder under review: its results, the corrections so far, and their applying."""

import threading
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fdbss._editing.edits import Edits
from fdbss._editing.folder import Results
from fdbss._editing.saving import Draft, load_draft, save_draft
from fdbss._editing.similar import Similar
from fdbss._editing.study import apply_in_study, regather
from fdbss._editing.transcribing import transcribe_results
from fdbss._editing.words import key_of
from fdbss._errors import FdbssError, describe
from fdbss._io.records import read_runs
from fdbss._jobs.request import Wanted
from fdbss._progress import observer
from fdbss._reports.tables import printable
from fdbss._review.sound import Sound


class Session:
    def __init__(self, folder: Path) -> None:
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._worker: threading.Thread | None = None
        self._revision = 0  # so that a second tab cannot undo the first one's work unseen
        self.progress: dict[str, Any] = {"running": False}
        self.transcribes = False  # whether that is what the progress is of
        self._open(folder)

    def _open(self, folder: Path) -> None:
        self.results = results = Results.of(folder)
        self.draft, self.sound = Draft(results.applied), Sound(results)
        self._similar = Similar(results)
        try:
            self.draft = self.draft if results.obstacle else load_draft(results)
        except FdbssError as error:  # which must not be saved over before it is mended
            self.results = replace(results, obstacle=f"{error} Then start fdbss review again.")

    def described(self) -> dict[str, Any]:
        with self._lock:  # naming someone in another recording of a study changes this one
            if not (self.results.obstacle or self.progress["running"]) and self._is_stale():
                self.sound.close()
                self._open(self.results.folder)
                self._revision += 1
        results, found = self.results, self.results.found
        return {
            "title": printable(results.folder.resolve().name),
            "seconds": found.samples / found.sample_rate,
            "files": [
                printable(x.name) for x in results.standing.values() if x.people and not x.images
            ],
            "turns": [{"was": k - 1, "start": start, "end": end} for k, start, end in found.turns],
            "warnings": list(map(printable, found.warnings)),
            "notes": list(map(printable, self.draft.notes)),
            "doubts": found.doubts,
            "obstacle": printable(results.obstacle),
            "transcript": [
                asdict(x)
                | {"was": found.names.index(x.speaker), "key": key_of(x, found), "spelt": x.spelt}
                for x in results.transcript
            ],
            "applied": asdict(results.applied),
            "edits": asdict(self.draft.edits),
            "history": self.draft.history,
            "revision": self._revision,
            "running": self.progress["running"],
        }

    def save(self, edits: Any, history: Any, revision: object) -> dict[str, Any]:
        with self._lock:
            self._require_idle(revision)
            steps = history if isinstance(history, dict) else {}
            lists: dict[str, Any] = {
                x: steps[x] if isinstance(steps.get(x), list) else [] for x in ("past", "future")
            }
            draft = Draft(Edits.of(edits, self.results.found), lists)
            notes = save_draft(self.results, draft)
            self.draft, self._revision = draft, self._revision + 1
            return {"revision": self._revision, "notes": list(map(printable, notes))}

    def proposals(self) -> list[dict[str, Any]]:
        with self._lock:
            self._require_idle(self._revision)
            return list(map(asdict, self._similar.proposals(self.draft.edits)))

    def apply(self, revision: object, *, transcribe: bool = False) -> None:
        """Start to apply the corrections, or else to make the transcript."""
        with self._lock:
            self._require_idle(revision)
            self.transcribes = transcribe
            self.progress = {"running": True, "task": "starting", "share": 0}
            self._worker = threading.Thread(target=self._apply)
            self._worker.start()

    def close(self) -> None:
        """Any applying stops, unless its files are being put in place. ``progress`` says which."""
        self._stopping.set()
        if self._worker:
            self._worker.join()
        self.sound.close()

    def _is_stale(self) -> bool:
        if self.results.run not in read_runs(self.results.folder):
            return True
        try:
            return load_draft(self.results).edits.people != self.draft.edits.people
        except FdbssError:  # a file that someone is still typing, which saving sets aside
            return False

    def _require_idle(self, revision: object) -> None:
        if self.results.obstacle or self.progress["running"]:
            raise FdbssError(self.results.obstacle or "The corrections are being applied. Wait.")
        if revision != self._revision:
            raise FdbssError("These results were changed in another tab. Load this page again.")

    def _apply(self) -> None:
        observer.set(self._tell)
        try:
            self.draft = replace(self.draft, notes=[])
            if self.transcribes:
                notes = transcribe_results(self.results, Wanted(transcript=True))
                notes += regather(self.results.folder)
            else:
                notes = save_draft(self.results, self.draft)
                notes += apply_in_study(self.results, self.draft).notes
            self.results = self.sound.results = self._similar.results = Results.of(
                self.results.folder
            )
            self._revision += 1
            self.progress = {"running": False, "notes": list(map(printable, notes))}
        except Exception as error:  # the page shows it, and the corrections are still there
            self.progress = {"running": False, "error": printable(describe(error))}

    def _tell(self, task: str, share: float) -> None:
        if self._stopping.is_set():
            raise FdbssError("The review was stopped.")
        self.progress = {"running": True, "task": printable(task), "share": share}
