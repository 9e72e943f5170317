"""A module for each benchmark."""
