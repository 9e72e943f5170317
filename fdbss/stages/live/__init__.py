"""The chain a frame at a time: place says at once who speaks, and voice keeps that right."""

from fdbss.stages.live._activity import Activity
from fdbss.stages.live._separator import LiveSeparator

__all__ = ["Activity", "LiveSeparator"]
