"""What a small trained network hears: whether there is speech, whether two speak, and the voice."""

from fdbss.stages.speech._listening import CHUNK_SECONDS, FRAME_SECONDS, Speech, at_times, listen
from fdbss.stages.speech._network import EMBEDDING

__all__ = ["CHUNK_SECONDS", "EMBEDDING", "FRAME_SECONDS", "Speech", "at_times", "listen"]
