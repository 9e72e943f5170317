"""What a run found in a recording, as the user is told it and as its record keeps it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.activity.turns import Turn
from fdbss._io.records import Run
from fdbss._io.tracks import between
from fdbss._jobs.naming import is_track_name
from fdbss._numerics.spans import united
from fdbss._reports.tables import Table
from fdbss._transcript.recognising import Conversation


@dataclass(frozen=True)
class Talker:
    name: str
    file: str
    channel: int = 0


@dataclass(frozen=True)
class Found:
    """Times are in seconds."""

    sample_rate: int
    samples: int
    talkers: list[Talker]
    turns: list[Turn]
    microphones: list[int] = field(default_factory=list)  # the input's channels to hear, from 0
    peaks: tuple[float, float] = (1, 1)  # of the input, and of the tracks
    warnings: list[str] = field(default_factory=list)
    # Each has a start and an end, and then the talker and the time that are most in doubt.
    doubts: list[list[float]] = field(default_factory=list)
    labels: list[Turn] = field(default_factory=list)  # the user's; talker 0 is nobody
    moves: list[list[float]] = field(default_factory=list)  # the handovers that those led to

    @property
    def names(self) -> list[str]:
        return [talker.name for talker in self.talkers]

    @property
    def seconds(self) -> float:
        return self.samples / self.sample_rate

    def conversation(self, path_of: Callable[[str], Path]) -> Conversation:
        rate = self.sample_rate
        tracks = [partial(between, path_of(x.file), x.channel, rate) for x in self.talkers]
        return Conversation(tracks, rate, self.seconds, self.names, self.turns)

    def seconds_spoken(self) -> list[float]:
        own = ([t[1:] for t in self.turns if t.talker == k + 1] for k in range(len(self.talkers)))
        return [sum(end - start for start, end in united(spans)) for spans in own]

    def recorded(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, stored: dict[str, Any]) -> "Found":
        talkers = [Talker(str(x["name"]), x["file"], int(x["channel"])) for x in stored["talkers"]]
        turns = {
            key: [Turn(int(k), float(start), float(end)) for k, start, end in stored[key]]
            for key in ("turns", "labels")
        }
        fields: dict[str, Any] = {**stored, **turns, "talkers": talkers}
        return cls(**fields)


@dataclass
class Outcome:
    found: Found
    files: list[str] = field(default_factory=list)  # beside the talkers'
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # about the method, for those who ask
    failures: list[str] = field(default_factory=list)  # of parts that the rest can do without
    scores: Table | None = None


def missing_tracks(folder: Path, run: Run) -> list[str]:
    return [name for name in run.files if is_track_name(name) and not (folder / name).exists()]


def labels_of(corrections: Corrections) -> list[Turn]:
    named = [Turn(int(k) + 1, start, end) for k, start, end in corrections.turns.tolist()]
    return named + [Turn(0, start, end) for start, end in corrections.nobody.tolist()]
