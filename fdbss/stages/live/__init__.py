"""The chain a frame at a time: place says at once who speaks, and voice keeps that right."""

from fdbss.stages.live._edges import TurnEdges
from fdbss.stages.live._separator import LiveSeparator

__all__ = ["LiveSeparator", "TurnEdges"]
