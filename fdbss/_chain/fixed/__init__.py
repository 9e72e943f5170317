"""Fit one set of long filters to a whole recording, and find where they serve."""
