"""One folder under review: its results, the corrections so far, and their applying."""

import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError, describe
from fdbss._progress import observer
from fdbss._reports.tables import printable
from fdbss._review.applying import apply_edits
from fdbss._review.edits import Edits
from fdbss._review.folder import Results
from fdbss._review.saving import load_edits, mark_applied, save_edits
from fdbss._review.sound import Sound


class Session:
    def __init__(self, folder: Path) -> None:
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._worker: threading.Thread | None = None
        self._revision = 0  # so that a second tab cannot undo the first one's work unseen
        self.progress: dict[str, Any] = {"running": False}
        self._open(Results.of(folder))

    def described(self) -> dict[str, Any]:
        results, found = self.results, self.results.found
        return {
            "title": printable(results.folder.resolve().name),
            "seconds": found.samples / found.sample_rate,
            "files": [printable(talker.file) for talker in found.talkers],
            "warnings": list(map(printable, found.warnings)),
            "doubts": found.doubts,
            "obstacle": printable(results.obstacle),
            "canAddPeople": bool(results.run and results.run.command == "separate"),
            "transcript": [
                asdict(x) | {"speaker": found.names.index(x.speaker), "spaced": x.spaced}
                for x in results.transcript
            ],
            "applied": asdict(Edits.none(results)),
            "edits": asdict(self._edits),
            "revision": self._revision,
            "running": self.progress["running"],
        }

    def save(self, given: Any, revision: object) -> dict[str, Any]:
        with self._lock:
            self._require_idle(revision)
            edits = Edits.of(given, self.results)
            notes = save_edits(self.results, edits)
            self._edits, self._revision = edits, self._revision + 1
            return {"revision": self._revision, "notes": list(map(printable, notes))}

    def apply(self, revision: object) -> None:
        with self._lock:
            self._require_idle(revision)
            self.progress = {"running": True, "task": "starting", "share": 0}
            self._worker = threading.Thread(target=self._apply)
            self._worker.start()

    def close(self) -> None:
        """Any applying stops at its next step, and leaves the results as they were."""
        self._stopping.set()
        if self._worker:
            self._worker.join()
        self.sound.close()

    def _open(self, results: Results) -> None:
        self.results, self._edits, self.sound = results, load_edits(results), Sound(results)

    def _require_idle(self, revision: object) -> None:
        if self.results.obstacle or self.progress["running"]:
            raise FdbssError(self.results.obstacle or "The corrections are being applied. Wait.")
        if revision != self._revision:
            raise FdbssError("These results were changed in another tab. Load this page again.")

    def _apply(self) -> None:
        observer.set(self._tell)
        try:
            notes = save_edits(self.results, self._edits) + apply_edits(self.results, self._edits)
            mark_applied(results := Results.of(self.results.folder))
            earlier, self._revision = self.sound, self._revision + 1
            self._open(results)
            earlier.close()
            self.progress = {"running": False, "notes": list(map(printable, notes))}
        except Exception as error:  # the page shows it, and the corrections are still there
            self.progress = {"running": False, "error": printable(describe(error))}

    def _tell(self, task: str, share: float) -> None:
        if self._stopping.is_set():
            raise FdbssError("The review was stopped.")
        self.progress = {"running": True, "task": task, "share": share}
