"""The published run of the paper's experiments."""
