"""Who said what: each talker's own turns, through Whisper."""
