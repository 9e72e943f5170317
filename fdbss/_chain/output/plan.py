"""Filters, with all else that is needed to run them over one recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fdbss._chain.activity.activity import ActivityModel
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.fixed.estimate import Estimate
from fdbss._chain.gss.separation import Guide
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.close.tracks import Tracks
from fdbss._chain.recording.measurements import Measurements
from fdbss._chain.speech.listening import Speech
from fdbss._chain.stored.filters import Filters
from fdbss._chain.transform.bands import Bands
from fdbss._errors import FdbssError
from fdbss._types import Array, Audio, Images


class Learning:
    """How the filters came about, for a report. It lets go of the excerpt's sound."""

    def __init__(
        self, checked: Checked, diarization: Diarization | None, idt: Estimate | None, loss: Array
    ) -> None:
        self.microphones, self.spans = checked.microphones.kept, checked.excerpt.spans
        self.diarization, self.idt, self.loss = diarization, idt, loss


@dataclass(frozen=True, eq=False)
class Plan:
    filters: Filters
    measured: Measurements
    activity_model: ActivityModel | None = None
    speech: Speech | None = None  # in the whole recording, if it was listened for
    holders: Array | None = None  # whose each of its frames is, where people take turns
    corrections: Corrections = field(default_factory=Corrections)
    voices: Array | None = None  # that keep the outputs in order, where nobody speaks alone
    own_channels: OwnChannels | None = None  # if the reference microphone hardly hears someone
    learning: Learning | None = None
    tracks: Tracks | None = None  # if each talker wears a microphone
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    doubts: Sequence[Sequence[float]] = ()  # the spans in which people may be mixed up
    details: Sequence[str] = ()  # notes about the method, which the command prints only if asked

    @classmethod
    def of(
        cls,
        filters: Filters,
        checked: Checked,
        speakers: Speakers,
        idt: Estimate | None,
        *,
        at_reference: bool,
    ) -> "Plan":
        """``at_reference`` gives everyone as the reference microphone hears them, always."""
        analysis, diarization = speakers.analysis, speakers.diarization
        return cls(
            filters,
            checked.excerpt.measured,
            speakers.activity_model,
            analysis.speech if analysis.has_speech else None,
            speakers.holders,
            speakers.corrections,
            speakers.voices if speakers.may_change_outputs else None,
            None
            if at_reference or speakers.tracks
            else OwnChannels.of(diarization, analysis.modelled, checked.reference),
            Learning(checked, diarization, idt, idt.iva.loss if idt else speakers.loss),
            speakers.tracks,
        )

    @classmethod
    def as_saved(cls, filters: Filters, checked: Checked, *, at_once: bool = False) -> "Plan":
        """Where no voice is heard alone, everyone starts from their saved seat."""
        if checked.labels:
            raise FdbssError(
                "These filters ran as they were saved, which labels cannot change. "
                "Use fdbss separate."
            )
        gss, people = filters.following, filters.people
        may_swap = (
            at_once
            and gss
            and gss.separates
            and 1 < len(filters.taps) <= len(gss.modelled.channels)
        )
        return cls(
            filters,
            checked.excerpt.measured,
            ActivityModel.timeless(gss.places) if gss else None,
            voices=people.voices if people and may_swap else None,
            notes=checked.notes,
            warnings=checked.warnings,
        )

    @property
    def is_adaptive(self) -> bool:
        """Whether guided source separation gives the talkers."""
        return bool(self.filters.following and self.filters.following.separates)

    @property
    def has_fixed_filters(self) -> bool:
        return bool(self.filters.taps.shape[-1] > 1)

    @property
    def guide(self) -> Guide:
        assert self.filters.following and self.activity_model
        bands, means = Bands(self.filters.sample_rate), self.filters.following.means
        return self.activity_model.guide(bands, means)

    def as_heard(self, images: Images) -> Audio:
        """From every source at every channel to each as it is given."""
        if self.own_channels is None:
            return images[:, self.filters.reference_mic - 1]
        return self.own_channels.given(images)
