"""Where following starts from: a guess of who speaks in each frame, and their covariances."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._pipeline.offline.analysis import Analysis
from fdbss._types import Array, Packed, Shares
from fdbss.stages.diarization import Diarization, Guide, Places, places_by_delay, seated_at
from fdbss.stages.following import mean_covariances, steered_covariances

_LEAST_DELAY_MS = 0.03  # between the outermost talkers; less is within one capsule's size


def has_delays(delays_ms: Array) -> bool:
    """Capsules at one point have none, and tell directions by level."""
    return bool(np.ptp(delays_ms) > _LEAST_DELAY_MS)


@dataclass(frozen=True, eq=False)
class Initialisation:
    diarization: Diarization
    guide: Guide
    places: Places  # one for each talker
    shares: Shares  # (talkers, frames of the excerpt)
    means: Packed
    delays_ms: Array

    @classmethod
    def of(cls, diarization: Diarization, analysis: Analysis) -> "Initialisation":
        guide = Guide.of(diarization, analysis.whitener)
        places = Places.of(diarization, analysis.whitener)
        shares = guide.shares(analysis.cells, analysis.seconds)
        means = mean_covariances(analysis.spectra, shares)
        delays_ms = diarization.usual(diarization.segments.delays_ms)
        return cls(diarization, guide, places, shares, means, delays_ms)

    def by_delay(self, analysis: Analysis) -> "Initialisation":
        """Better where people talk at once, as far as their delays differ."""
        cells, bands = analysis.cells, analysis.bands
        grouped = places_by_delay(cells, analysis.whitener, self.diarization.talkers, bands)
        if grouped is None or not has_delays(grouped[1]):
            return self
        places, delays_ms = grouped
        guide = Guide.timeless(places)
        shares = guide.shares(cells, analysis.seconds)
        means = steered_covariances(analysis.spectra, shares, delays_ms, bands)
        return Initialisation(
            seated_at(self.diarization, places), guide, places, shares, means, delays_ms
        )

    def reordered(self, order: Array) -> "Initialisation":
        """Talker ``order[k]`` becomes talker k."""
        numbers, guide = order.argsort(), self.guide
        places = replace(self.places, signatures=self.places.signatures[order])
        moved = (values[order] for values in (self.shares, self.means, self.delays_ms))
        return Initialisation(
            self.diarization.renumbered(numbers), guide.renumbered(numbers), places, *moved
        )
