"""Where following starts from: the talkers' activity, and their mean covariances."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import TINY, best_pairing, shares_of, squared, unit_rows
from fdbss._pipeline.offline.analysis import Analysis
from fdbss._types import Activity, Array, FrameSpectra, Packed
from fdbss.stages.diarization import ActivityModel, Diarization, Places, places_by_delay, seated_at
from fdbss.stages.following import masked_covariances, mean_covariances, steered_covariances

_LEAST_DELAY_MS = 0.03  # between the outermost talkers; less is within one capsule's size


def has_delays(delays_ms: Array) -> bool:
    """Capsules at one point have none, and tell directions by level."""
    return bool(np.ptp(delays_ms) > _LEAST_DELAY_MS)


@dataclass(frozen=True, eq=False)
class Initialisation:
    diarization: Diarization
    activity_model: ActivityModel
    places: Places  # one for each talker
    activity: Activity  # in the excerpt
    means: Packed
    delays_ms: Array

    @classmethod
    def of(cls, diarization: Diarization, analysis: Analysis) -> "Initialisation":
        activity_model = ActivityModel.of(diarization, analysis.whitener)
        places = Places.of(diarization, analysis.whitener)
        activity = activity_model.activity(analysis.cells, analysis.seconds)
        means = mean_covariances(analysis.spectra, activity)
        delays_ms = diarization.usual(diarization.segments.delays_ms)
        return cls(diarization, activity_model, places, activity, means, delays_ms)

    def paired_with(self, outputs: FrameSpectra) -> Array:
        """Which of some filters' ``outputs`` is each talker's."""
        energy = squared(outputs).sum(axis=2)
        return best_pairing(self.activity @ (energy / np.sqrt(energy.sum(axis=0) + TINY)).T)

    def from_outputs(self, outputs: FrameSpectra, analysis: Analysis) -> "Initialisation":
        """Where people talk at once, the IDT's ``outputs`` say whose each cell is."""
        cells, power, low = analysis.cells, squared(outputs), slice(analysis.bands.active)
        masks = shares_of(np.square(shares_of(power)))
        leads = shares_of(np.vecdot(masks[..., low], np.sqrt(power[..., low].sum(axis=0))))
        sums = leads**4 * cells.weights.mean(axis=1) @ cells.signatures(analysis.whitener)
        places = replace(self.places, signatures=unit_rows(sums))
        seated = self._seated_at(places, analysis)
        return replace(seated, means=masked_covariances(analysis.spectra, masks))

    def by_delay(self, analysis: Analysis) -> "Initialisation":
        """The same for more people than microphones, as far as their delays differ."""
        cells, bands = analysis.cells, analysis.bands
        grouped = places_by_delay(cells, analysis.whitener, self.diarization.talkers, bands)
        if grouped is None or not has_delays(grouped[1]):
            return self
        places, delays_ms = grouped
        seated = self._seated_at(places, analysis)
        means = steered_covariances(analysis.spectra, seated.activity, delays_ms, bands)
        return replace(seated, means=means, delays_ms=delays_ms)

    def _seated_at(self, places: Places, analysis: Analysis) -> "Initialisation":
        """With those places throughout. The means and delays stay as they were."""
        model, seated = ActivityModel.timeless(places), seated_at(self.diarization, places)
        activity = model.activity(analysis.cells, analysis.seconds)
        return Initialisation(seated, model, places, activity, self.means, self.delays_ms)

    def reordered(self, order: Array) -> "Initialisation":
        """Talker ``order[k]`` becomes talker k."""
        numbers, activity_model = order.argsort(), self.activity_model
        places = replace(self.places, signatures=self.places.signatures[order])
        moved = (values[order] for values in (self.activity, self.means, self.delays_ms))
        return Initialisation(
            self.diarization.renumbered(numbers), activity_model.renumbered(numbers), places, *moved
        )
