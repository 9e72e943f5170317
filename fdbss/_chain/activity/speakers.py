"""Who speaks when, with all that guided source separation starts from."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdbss._chain.activity.activity import ActivityModel, Places
from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.activity.holders import holders
from fdbss._chain.activity.recognition import mean_voices
from fdbss._chain.activity.steering import distinct_delays_ms, steered_masks
from fdbss._chain.gss.means import masked_covariances, mean_covariances
from fdbss._chain.recording.close.tracks import Tracks
from fdbss._numerics.algebra import TINY, best_pairing, shares_of, squared, total_power, unit_rows
from fdbss._types import Activity, Array, Audio, Packed


@dataclass(frozen=True, eq=False)
class Speakers:
    analysis: Analysis
    diarization: Diarization
    activity_model: ActivityModel
    places: Places  # one for each talker
    activity: Activity  # in the excerpt
    means: Packed  # each talker's covariance
    delays_ms: Array
    voices: Array
    loss: Array = field(default_factory=lambda: np.empty(0))  # as the means were fitted
    may_change_outputs: bool = False  # so that their voices must keep those in order
    names: list[str] = field(default_factory=list)
    corrections: Corrections = field(default_factory=Corrections)
    tracks: Tracks | None = None  # if each wears a microphone

    @classmethod
    def in_turns(cls, diarization: Diarization, analysis: Analysis) -> "Speakers":
        model = ActivityModel.of(diarization, analysis.whitener)
        places = Places.of(diarization, analysis.whitener)
        activity = model.activity(analysis.cells, analysis.seconds)
        means, loss = mean_covariances(analysis.spectra, activity)
        described = diarization.usual(diarization.segments.delays_ms), mean_voices(diarization)
        return cls(analysis, diarization, model, places, activity, means, *described, loss)

    @classmethod
    def from_outputs(
        cls, diarization: Diarization, analysis: Analysis, outputs: Audio, delays_ms: Array
    ) -> "Speakers":
        """Where nobody speaks alone, from the ``outputs`` of fixed filters."""
        bands = analysis.bands
        masks = shares_of(shares_of(squared(bands.unit_spectra(outputs, bands.modelled)[0])) ** 2)
        return cls._from_masks(diarization, analysis, masks, delays_ms)

    @classmethod
    def from_delays(cls, diarization: Diarization, analysis: Analysis) -> "Speakers":
        """Where nobody speaks alone and they outnumber the microphones, if their delays differ."""
        delays_ms = distinct_delays_ms(analysis.cells, analysis.bands, diarization.talkers)
        if delays_ms is None:
            return cls.in_turns(diarization, analysis)
        masks = steered_masks(analysis.spectra, delays_ms, analysis.bands)
        return cls._from_masks(diarization, analysis, masks, delays_ms)

    @classmethod
    def _from_masks(
        cls, diarization: Diarization, analysis: Analysis, masks: Array, delays_ms: Array
    ) -> "Speakers":
        cells, whitener, talkers = analysis.cells, analysis.whitener, len(masks)
        low = np.s_[..., : analysis.bands.active]
        leads = shares_of(np.vecdot(masks[low], np.sqrt(total_power(analysis.spectra)[low])))
        signatures = unit_rows(leads**4 * cells.weights.mean(axis=1) @ cells.signatures(whitener))
        places = Places(whitener, signatures, np.arange(talkers), talkers)
        likeness = diarization.segments.signatures @ signatures.T
        seated = replace(diarization, labels=likeness.argmax(axis=1))
        model = ActivityModel.timeless(places)
        activity = model.activity(cells, analysis.seconds)
        means, loss = masked_covariances(analysis.spectra, masks)
        described = delays_ms, mean_voices(seated)
        return cls(analysis, seated, model, places, activity, means, *described, loss)

    @property
    def at_once(self) -> bool:
        return self.analysis.at_once and self.diarization.talkers > 1

    @property
    def holders(self) -> Array | None:
        if self.at_once:
            return None
        return holders(self.diarization, self.analysis.speech.overlap, self.activity_model.turns)

    def paired_with(self, outputs: Audio) -> Array:
        """Which of some filters' outputs is each talker's."""
        bands = self.analysis.bands
        energy = squared(bands.unit_spectra(outputs, bands.active)[0]).sum(axis=2)
        return best_pairing(self.activity @ (energy / np.sqrt(energy.sum(axis=0) + TINY)).T)

    def reordered(self, order: Array) -> "Speakers":
        """Talker ``order[k]`` becomes talker k."""
        numbers = order.argsort()
        return replace(
            self,
            diarization=self.diarization.renumbered(numbers),
            activity_model=self.activity_model.renumbered(numbers),
            places=replace(self.places, signatures=self.places.signatures[order]),
            activity=self.activity[order],
            means=self.means[order],
            delays_ms=self.delays_ms[order],
            voices=self.voices[order],
            names=[self.names[talker] for talker in order] if self.names else [],
            corrections=self.corrections.renumbered(numbers),
        )
