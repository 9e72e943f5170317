"""Separation with incomplete demixing transforms."""
