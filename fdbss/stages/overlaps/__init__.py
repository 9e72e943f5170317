"""The source model: a small network that knows speech, and mends overlaps after the filters."""

from fdbss.stages.overlaps._untangling import untangling

__all__ = ["untangling"]
