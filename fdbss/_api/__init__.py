"""What Python users call: arrays in, results out."""
