"""Separate a recording chunk by chunk, and bring its tracks to a loudness."""
