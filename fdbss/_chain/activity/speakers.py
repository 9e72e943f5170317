"""Where following starts from: the talkers' activity, and their mean covariances."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity.activity import ActivityModel, Places
from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.recognition import mean_voices
from fdbss._chain.gss.means import masked_covariances, mean_covariances
from fdbss._numerics.algebra import TINY, best_pairing, shares_of, total_power, unit_rows
from fdbss._types import Activity, Array, Packed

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
    voices: Array

    @classmethod
    def of(cls, diarization: Diarization, analysis: Analysis) -> "Initialisation":
        """Where people take turns."""
        model = ActivityModel.of(diarization, analysis.whitener)
        places = Places.of(diarization, analysis.whitener)
        activity = model.activity(analysis.cells, analysis.seconds)
        means = mean_covariances(analysis.spectra, activity)
        delays_ms = diarization.usual(diarization.segments.delays_ms)
        return cls(diarization, model, places, activity, means, delays_ms, mean_voices(diarization))

    @classmethod
    def from_masks(
        cls,
        masks: Array,
        delays_ms: Array,
        diarization: Diarization,
        analysis: Analysis,
        *,
        follows: bool = True,
    ) -> "Initialisation":
        """Where they talk at once no segment is one person's, and the ``masks`` show the places.

        Unless it ``follows`` them, they need no means.
        """
        cells, whitener, talkers = analysis.cells, analysis.whitener, len(masks)
        low = np.s_[..., : analysis.bands.active]
        leads = shares_of(np.vecdot(masks[low], np.sqrt(total_power(analysis.spectra)[low])))
        signatures = unit_rows(leads**4 * cells.weights.mean(axis=1) @ cells.signatures(whitener))
        places = Places(whitener, signatures, np.arange(talkers), talkers)
        likeness = diarization.segments.signatures @ signatures.T
        seated = replace(diarization, labels=likeness.argmax(axis=1))
        model = ActivityModel.timeless(places)
        activity = model.activity(cells, analysis.seconds)
        means = masked_covariances(analysis.spectra, masks) if follows else np.empty((talkers, 0))
        return cls(seated, model, places, activity, means, delays_ms, mean_voices(seated))

    def paired_with(self, power: Array) -> Array:
        """Which of some filters' outputs is each talker's, by their ``power`` in each cell."""
        energy = power.sum(axis=2)
        return best_pairing(self.activity @ (energy / np.sqrt(energy.sum(axis=0) + TINY)).T)

    def reordered(self, order: Array) -> "Initialisation":
        """Talker ``order[k]`` becomes talker k."""
        numbers, activity_model = order.argsort(), self.activity_model
        places = replace(self.places, signatures=self.places.signatures[order])
        moved = (x[order] for x in (self.activity, self.means, self.delays_ms, self.voices))
        return Initialisation(
            self.diarization.renumbered(numbers), activity_model.renumbered(numbers), places, *moved
        )
