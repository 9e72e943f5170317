"""Edits of finished results: names, corrections and words, and what can be added later."""
