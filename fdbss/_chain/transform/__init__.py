"""Signals to spectra and back, and FIR filters."""
