"""Separation of files: where results go, one recording's work, and whole batches."""
