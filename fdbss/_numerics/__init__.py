"""Numerics that the stages and the layers above them share."""
