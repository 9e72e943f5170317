"""Line up two recorders from their sound alone: the offset, the drift and any dropped samples."""

from fdbss.stages.clocks._link import ClockMap, link_clocks
from fdbss.stages.clocks._signal import RATE, Signal

__all__ = [
    "RATE",
    "ClockMap",
    "Signal",
    "link_clocks",
]
