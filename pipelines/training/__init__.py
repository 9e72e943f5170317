"""Trains the speech network and fits the model of who speaks when. See docs/training.md."""
