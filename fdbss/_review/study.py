"""What one review serves: a folder of results, or a folder of those."""

import threading
from pathlib import Path
from typing import Any

from fdbss._editing.folder import Results
from fdbss._editing.study import results_in
from fdbss._editing.voices import VOICES_FILE, save_voices
from fdbss._reports.tables import printable
from fdbss._review.session import Session


class Study:
    def __init__(self, folder: Path) -> None:
        self.folder, self.folders = folder, results_in(folder) or [folder]
        self.is_one, self._lock = self.folders == [folder], threading.Lock()
        self.sessions = {0: Session(folder)} if self.is_one else {}

    def session(self, number: int) -> Session:
        with self._lock:
            if number not in self.sessions:
                self.sessions[number] = Session(self.folders[number])
            return self.sessions[number]

    def described(self) -> dict[str, Any]:
        rows = [
            {
                "name": printable(x.folder.relative_to(self.folder).as_posix()),
                "seconds": x.found.seconds,
                "people": list(map(x.applied.name_of, x.applied.present)),
                "transcribed": bool(x.transcript),
                "doubts": len(x.found.doubts),
            }
            for x in map(Results.of, self.folders)
        ]
        return {"title": printable(self.folder.resolve().name), "recordings": rows}

    def save_voices(self) -> list[str]:
        return save_voices(map(Results.of, self.folders), self.folder / VOICES_FILE)

    def close(self) -> None:
        for session in self.sessions.values():
            session.close()
