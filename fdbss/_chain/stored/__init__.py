"""Saved filters and voices, and all that converts older ones."""
