"""Simulated recordings with known talkers, and scores against those."""
