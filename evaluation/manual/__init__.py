"""The manual's tables of figures."""
