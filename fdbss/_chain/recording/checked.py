"""A recording that can be separated."""

from dataclasses import dataclass

from fdbss._chain.recording.channels import Microphones
from fdbss._chain.recording.close.assignment import Assignment
from fdbss._chain.recording.close.tracks import Tracks
from fdbss._chain.recording.survey import Excerpt
from fdbss._io.labels import Labels
from fdbss._recording import Recording


@dataclass(frozen=True, eq=False)
class Checked:
    recording: Recording
    excerpt: Excerpt  # to learn from
    microphones: Microphones
    reference: int  # a channel, from 0
    labels: Labels | None  # the user's, within the recording
    notes: list[str]
    warnings: list[str]
    tracks: Tracks | None = None  # if they are close microphones

    @property
    def sample_rate(self) -> int:
        return self.recording.sample_rate

    @property
    def by_levels(self) -> Assignment | None:
        """The wearers of close microphones, if their levels say who speaks when."""
        return self.tracks.worn if self.tracks and not self.tracks.by_voice else None

    @property
    def stand_in(self) -> int:
        """Which of the microphones carries the reference channel's sound."""
        return self.microphones.stand_in_for(self.reference)
