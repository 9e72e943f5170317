"""Run what was learnt over a recording, and mark who speaks."""
