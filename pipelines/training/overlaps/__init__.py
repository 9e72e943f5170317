"""The training of the source model for overlaps."""
