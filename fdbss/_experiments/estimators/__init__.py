"""INV and LS on random matrices."""
