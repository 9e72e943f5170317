"""Separate audio as it arrives."""
