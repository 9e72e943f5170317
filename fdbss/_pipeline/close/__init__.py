"""Take the bleed out of close microphones' tracks."""
