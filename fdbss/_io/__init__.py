"""Reading audio files, and writing any file safely."""
