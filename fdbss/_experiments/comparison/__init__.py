"""The ranking of completion methods."""
