"""Learn to separate a whole recording."""
