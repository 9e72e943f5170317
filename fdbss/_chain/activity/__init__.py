"""Who speaks when, from voice and place, and from what the user says."""
