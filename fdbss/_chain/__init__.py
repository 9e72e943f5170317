"""From a recording to one track for each person. `chain.py` reads from top to bottom."""
