"""Measure a recording, line up its recorders, and find its microphones and an excerpt."""
