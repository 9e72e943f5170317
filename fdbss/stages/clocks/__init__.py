"""Line up two recorders from their sound alone: the offset, the drift and any dropped samples."""

from fdbss.stages.clocks._link import Link, link_clocks
from fdbss.stages.clocks._signal import RATE, Signal, strongest_lags

__all__ = ["RATE", "Link", "Signal", "link_clocks", "strongest_lags"]
