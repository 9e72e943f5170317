"""Line up two recorders from their sound alone: the offset, the drift and any dropped samples."""
