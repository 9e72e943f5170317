"""Separation of the talkers in a recording, by voice and by place.

The public interface is what this module and :mod:`fdbss.stages` list in ``__all__``.
"""

from fdbss import stages
from fdbss._errors import FdbssError, FdbssWarning
from fdbss._experiments.comparison.findings import Comparison, compare
from fdbss._pipeline.close.debleed import Debled, debleed
from fdbss._pipeline.live.stream import Stream
from fdbss._pipeline.offline.api import Separation, apply, separate
from fdbss._pipeline.output.filters import Filters
from fdbss._scenes.scenes import Scene, simulate
from fdbss._scenes.scoring import Scores, evaluate
from fdbss._version import __version__

__all__ = [
    "Comparison",
    "Debled",
    "FdbssError",
    "FdbssWarning",
    "Filters",
    "Scene",
    "Scores",
    "Separation",
    "Stream",
    "__version__",
    "apply",
    "compare",
    "debleed",
    "evaluate",
    "separate",
    "simulate",
    "stages",
]
