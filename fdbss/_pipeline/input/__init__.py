"""Check and measure a recording, and decide which of its channels and passages to learn from."""
