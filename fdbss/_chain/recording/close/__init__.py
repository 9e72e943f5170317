"""Close microphones: which tracks have a wearer, and who bleeds into which."""
