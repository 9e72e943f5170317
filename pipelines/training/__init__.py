"""Trains the two networks and fits the model of who speaks when. See docs/training.md."""
