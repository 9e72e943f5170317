"""Removal of an interference from an ECG."""
