"""Notes on what was done, and warnings about results that are finished but doubtful."""
