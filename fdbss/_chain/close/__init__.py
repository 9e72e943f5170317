"""Who speaks when at close microphones, and what that means for their tracks."""
