"""Simulated scenes, scores, and the experiments that use them."""
