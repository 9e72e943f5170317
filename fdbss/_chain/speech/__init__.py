"""What two small trained networks hear: speech, overlaps, changes of speaker, and voices."""
