"""Separation of the talkers in a recording, by voice and by place.

The public interface is what this module and :mod:`fdbss.stages` list in ``__all__``.
"""

from importlib import import_module

from fdbss._version import __version__

TYPE_CHECKING = False  # importing typing would take longer than all else here
if TYPE_CHECKING:
    from fdbss import stages
    from fdbss._api.debleeding import Debled, debleed
    from fdbss._api.loading import load
    from fdbss._api.separation import Separation, apply, separate
    from fdbss._api.transcription import Transcript, transcribe
    from fdbss._chain.live.stream import Stream
    from fdbss._chain.stored.filters import Filters
    from fdbss._errors import FdbssError, FdbssWarning
    from fdbss._experiments.comparison.findings import Comparison, compare
    from fdbss._experiments.reproduction import Reproduction, reproduce
    from fdbss._scenes.scenes import Scene, simulate
    from fdbss._scenes.scoring import Scores, evaluate

__all__ = [
    "Comparison",
    "Debled",
    "FdbssError",
    "FdbssWarning",
    "Filters",
    "Reproduction",
    "Scene",
    "Scores",
    "Separation",
    "Stream",
    "Transcript",
    "__version__",
    "apply",
    "compare",
    "debleed",
    "evaluate",
    "load",
    "reproduce",
    "separate",
    "simulate",
    "stages",
    "transcribe",
]
# Each is imported on first use, so that the command can catch Ctrl-C from its start.
_HOMES = {
    "_api.transcription": ("Transcript", "transcribe"),
    "_api.loading": ("load",),
    "_errors": ("FdbssError", "FdbssWarning"),
    "_experiments.comparison.findings": ("Comparison", "compare"),
    "_experiments.reproduction": ("Reproduction", "reproduce"),
    "_api.debleeding": ("Debled", "debleed"),
    "_chain.live.stream": ("Stream",),
    "_api.separation": ("Separation", "apply", "separate"),
    "_chain.stored.filters": ("Filters",),
    "_scenes.scenes": ("Scene", "simulate"),
    "_scenes.scoring": ("Scores", "evaluate"),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "stages":
            return import_module("fdbss.stages")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"fdbss.{home}"), name))
        raise AttributeError(f"module 'fdbss' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
